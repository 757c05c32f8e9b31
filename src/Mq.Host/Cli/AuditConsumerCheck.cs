using System.IO.Pipelines;
using Mq.Client;

namespace Mq.Host.Cli;

/// <summary>
/// Tells a mistyped consumer from one that has no entries. A consumer that was removed or renamed is no longer in its
/// queue, but still has a history.
/// </summary>
internal static class AuditConsumerCheck
{
    /// <summary>What is wrong with the name, or null if the host knows it.</summary>
    public static async Task<string?> ProblemAtHostAsync(StatusClient host, string queue, string consumer)
    {
        var current = (await host.GetQueueAsync(queue)).Consumers.Keys;
        if (current.Contains(consumer) || await HasHistoryAsync(host, queue, consumer))
            return null;
        return Describe(queue, consumer, current);
    }

    /// <summary>What is wrong with the name, or null if the stopped store knows it.</summary>
    public static async Task<string?> ProblemInFolderAsync(string folder, string queue, string consumer)
    {
        if (await MqStore.ReadAuditAsync(folder, queue, new AuditQuery { Consumer = consumer }).AnyAsync())
            return null;
        var current = MqStore.ReadConsumerNames(folder, queue);
        return current.Contains(consumer) ? null : Describe(queue, consumer, current);
    }

    /// <summary>Downloads the consumer's whole history, but only until its first bytes have come.</summary>
    private static async Task<bool> HasHistoryAsync(StatusClient host, string queue, string consumer)
    {
        var pipe = new Pipe();
        using var enough = new CancellationTokenSource();
        var everything = new AuditParameters(Format: null, consumer, Since: null, ErrorsOnly: false, Follow: false);
        var download = host.DownloadAuditAsync(queue, everything, pipe.Writer.AsStream(), enough.Token);
        var firstBytes = pipe.Reader.ReadAsync().AsTask();
        if (await Task.WhenAny(download, firstBytes) == download)
            await download;
        await enough.CancelAsync();
        await download.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await pipe.Writer.CompleteAsync();
        return !(await firstBytes).Buffer.IsEmpty;
    }

    private static string Describe(string queue, string consumer, IReadOnlyCollection<string> current)
    {
        var problem = $"Queue '{queue}' has no consumer '{consumer}', and no history of one.";
        if (Spelling.Nearest(consumer, current) is { } nearest)
            return $"{problem} Did you mean '{nearest}'?";
        return current.Count == 0 ? problem : $"{problem} Its consumers are: {string.Join(", ", current)}.";
    }
}
