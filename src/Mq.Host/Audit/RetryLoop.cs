using Mq.Formatting;

namespace Mq.Host.Audit;

/// <summary>Keeps a follower of the audit log going through a full disk or a failing store.</summary>
internal static class RetryLoop
{
    private static readonly TimeSpan Pause = TimeSpan.FromSeconds(1);

    /// <summary>Repeats <paramref name="follow"/> until it returns, or fails while the host is stopping. Each new cause is logged once.</summary>
    public static async Task RunAsync(string what, ILogger log, Func<Task> follow, CancellationToken stopping)
    {
        for (string? reported = null; ; )
        {
            try
            {
                await follow();
                return;
            }
            catch (Exception e) when (e is IOException or UnauthorizedAccessException or MqException)
            {
                if (reported != e.Message)
                    log.LogError("{Problem}", Terminal.Escape($"{what}, and will go on trying: {e.Message}"));
                reported = e.Message;
                if (stopping.IsCancellationRequested)
                    return;
            }
            await Task.Delay(Pause, stopping).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }
}
