using System.Threading.Channels;
using Mq.AspNetCore.Audit;
using Mq.Host.FileSystem;

namespace Mq.Host.Audit;

/// <summary>Appends every queue's audit log to one text file, each entry once, across restarts and crashes too.</summary>
/// <param name="path">CSV if it ends in <c>.csv</c>; otherwise JSON Lines.</param>
/// <param name="stateFolder">Where the progress is kept; null for a store that itself keeps nothing.</param>
internal sealed class AuditFile(string path, string? stateFolder)
{
    private const int BufferedEntries = 64;

    // Each batch costs two flushes, which would otherwise compete with the journal's.
    private static readonly TimeSpan BatchTime = TimeSpan.FromMilliseconds(200);

    private readonly AuditFormat _format = path.EndsWith(".csv", StringComparison.OrdinalIgnoreCase)
        ? AuditFormat.Csv
        : AuditFormat.Jsonl;
    private volatile AuditFileState? _state;

    public string Path => path;

    /// <summary>The queue's last entry that is safely in the file. Clean-up spares all that follow it.</summary>
    public string? PositionOf(string queue) =>
        (_state ?? AuditFileState.Load(stateFolder)).Positions.GetValueOrDefault(queue);

    /// <summary>Returns once the queues have stopped and their last entries are on disk.</summary>
    public Task RunAsync(MessageQueues queues, ILogger log, CancellationToken stopping) =>
        RetryLoop.RunAsync(
            $"Cannot write audit.file {path}{(stateFolder is null ? ", which loses entries that the memory store drops meanwhile" : "")}",
            log,
            () => CopyAsync(queues),
            stopping
        );

    private async Task CopyAsync(MessageQueues queues)
    {
        _state ??= AuditFileState.Load(stateFolder);
        var entries = Channel.CreateBounded<(string Queue, AuditEntry Entry)>(BufferedEntries);
        using var abandon = new CancellationTokenSource();
        var following = FollowAllAsync(queues, entries.Writer, abandon.Token);
        try
        {
            do await AppendBatchAsync(entries.Reader);
            while (await entries.Reader.WaitToReadAsync());
            Save(_state with { Writing = false });
        }
        finally
        {
            await abandon.CancelAsync();
            await following;
        }
    }

    private async Task FollowAllAsync(
        MessageQueues queues,
        ChannelWriter<(string, AuditEntry)> entries,
        CancellationToken abandon
    )
    {
        await Task.WhenAll(
            queues.Select(async queue =>
            {
                try
                {
                    var query = new AuditQuery
                    {
                        After = _state!.Positions.GetValueOrDefault(queue.Name),
                        Follow = true,
                    };
                    await foreach (var entry in queue.ReadAuditAsync(query, abandon))
                        await entries.WriteAsync((queue.Name, entry), abandon);
                }
                catch (Exception e)
                {
                    // The writing side throws it, and starts again from what is saved.
                    entries.TryComplete(e);
                }
            })
        );
        entries.TryComplete();
    }

    private async Task AppendBatchAsync(ChannelReader<(string Queue, AuditEntry Entry)> entries)
    {
        await using var file = AppendFile.Open(path);
        var state = Reconcile(file, _state!);
        var positions = new Dictionary<string, string>(state.Positions);
        var writer = new AuditWriter(file, _format, header: state.Length == 0, withQueue: true);
        using var batch = new CancellationTokenSource(BatchTime);
        try
        {
            while (await entries.WaitToReadAsync(batch.Token) && entries.TryRead(out var next))
            {
                await writer.WriteAsync(next.Entry, next.Queue);
                positions[next.Queue] = next.Entry.Position!;
            }
        }
        catch (OperationCanceledException) when (batch.IsCancellationRequested)
        {
            // The batch is over.
        }
        await writer.FlushAsync();
        file.Flush(flushToDisk: true);
        Save(state with { Length = LengthOf(file), Positions = positions });
    }

    // Takes back a batch that was written but never recorded, or else takes note of a file that is new or was changed by others.
    private AuditFileState Reconcile(FileStream file, AuditFileState state)
    {
        var identity = FileIdentity.Of(file.SafeFileHandle);
        if (state.Writing && state.File == identity && LengthOf(file) >= state.Length)
        {
            if (LengthOf(file) > state.Length)
                file.SetLength(state.Length);
            return state;
        }
        AppendFile.EndTornLine(file);
        return Save(state with { File = identity, Length = LengthOf(file), Writing = true });
    }

    private static long LengthOf(FileStream file) => file.CanSeek ? file.Length : 0;

    private AuditFileState Save(AuditFileState state)
    {
        state.Save(stateFolder);
        return _state = state;
    }
}
