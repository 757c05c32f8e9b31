using System.Threading.Channels;
using Mq.AspNetCore.Audit;
using Mq.Host.FileSystem;

namespace Mq.Host.Audit;

/// <summary>
/// Appends every queue's audit log to one text file. Each entry is written once, even across crashes.
/// </summary>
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
    private AuditFileLock? _lock;

    public string Path => path;

    /// <summary>The queue's last entry that is safely in the file. Retention keeps every later entry.</summary>
    public string? PositionOf(string queue)
    {
        var state = _state ?? AuditFileState.Load(stateFolder);
        return state.Positions.GetValueOrDefault(queue);
    }

    /// <summary>Returns once the queues have stopped and their last entries are on disk.</summary>
    public async Task RunAsync(MessageQueues queues, ILogger log, CancellationToken stopping)
    {
        var problem = $"Cannot write audit.file {path}";
        if (stateFolder is null)
            problem += ", which loses entries that the memory store drops meanwhile";
        try
        {
            await RetryLoop.RunAsync(problem, log, () => CopyAsync(queues), stopping);
        }
        finally
        {
            _lock?.Dispose();
            _lock = null;
        }
    }

    /// <summary>It reads the state under the lock, since a host with the same data folder may change it.</summary>
    private AuditFileLock TakeOver()
    {
        var taken = AuditFileLock.Take(path, stateFolder);
        try
        {
            var state = AuditFileState.Load(stateFolder);
            // What another host has added since a crash of this one is no torn batch, and must not be cut off.
            if (taken.ReadLastWriter() is { } lastWriter && lastWriter != state.Writer)
                state = state with { Writing = false };
            Save(state);
            taken.SaveWriter(state.Writer);
            return taken;
        }
        catch
        {
            taken.Dispose();
            throw;
        }
    }

    private async Task CopyAsync(MessageQueues queues)
    {
        _lock ??= TakeOver();
        var entries = Channel.CreateBounded<QueueEntry>(BufferedEntries);
        using var abandon = new CancellationTokenSource();
        var following = FollowAllAsync(queues, entries.Writer, abandon.Token);
        try
        {
            do
            {
                await AppendBatchAsync(entries.Reader);
            } while (await entries.Reader.WaitToReadAsync());
            Save(_state! with { Writing = false });
        }
        finally
        {
            await abandon.CancelAsync();
            await following;
        }
    }

    private async Task FollowAllAsync(
        MessageQueues queues,
        ChannelWriter<QueueEntry> entries,
        CancellationToken abandon
    )
    {
        await Task.WhenAll(queues.Select(queue => FollowAsync(queue, entries, abandon)));
        entries.TryComplete();
    }

    private async Task FollowAsync(MessageQueue queue, ChannelWriter<QueueEntry> entries, CancellationToken abandon)
    {
        try
        {
            var query = new AuditQuery { After = _state!.Positions.GetValueOrDefault(queue.Name), Follow = true };
            await foreach (var entry in queue.ReadAuditAsync(query, abandon))
                await entries.WriteAsync(new QueueEntry(queue.Name, entry), abandon);
        }
        catch (Exception e)
        {
            // The channel's reader then throws it, and the copy starts again from the saved state.
            entries.TryComplete(e);
        }
    }

    private async Task AppendBatchAsync(ChannelReader<QueueEntry> entries)
    {
        await using var file = AppendFile.Open(path);
        var state = Reconcile(file, _state!);
        var positions = new Dictionary<string, string>(state.Positions);
        var writer = new AuditWriter(file, _format, header: state.Length == 0, withQueue: true);
        using var batchTimeout = new CancellationTokenSource(BatchTime);
        try
        {
            while (await entries.WaitToReadAsync(batchTimeout.Token))
            {
                if (!entries.TryRead(out var next))
                    break;
                await writer.WriteAsync(next.Entry, next.Queue);
                positions[next.Queue] = next.Entry.Position!;
            }
        }
        catch (OperationCanceledException) when (batchTimeout.IsCancellationRequested)
        {
            // The batch is over.
        }
        await writer.FlushAsync();
        file.Flush(flushToDisk: true);
        Save(state with { Length = LengthOf(file), Positions = positions });
    }

    /// <summary>Makes the file and the state agree before a batch is written.</summary>
    private AuditFileState Reconcile(FileStream file, AuditFileState state)
    {
        var identity = FileIdentity.Of(file.SafeFileHandle);
        if (state.Writing && state.File == identity && LengthOf(file) >= state.Length)
        {
            // Bytes beyond the saved length are a batch that was written but never recorded. It will be written again.
            if (LengthOf(file) > state.Length)
                file.SetLength(state.Length);
            return state;
        }
        // The file is new or others may have changed it, so it is taken as it is.
        AppendFile.EndTornLine(file);
        return Save(state with { File = identity, Length = LengthOf(file), Writing = true });
    }

    private static long LengthOf(FileStream file) => file.CanSeek ? file.Length : 0;

    private AuditFileState Save(AuditFileState state)
    {
        state.Save(stateFolder);
        _state = state;
        return state;
    }

    private readonly record struct QueueEntry(string Queue, AuditEntry Entry);
}
