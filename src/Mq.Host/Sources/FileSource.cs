using Mq.Host.FileSystem;
using Mq.Host.Logging;

namespace Mq.Host.Sources;

/// <summary>
/// Publishes each record that is appended to a file, or to the files of a wildcard. A checkpoint is committed with the
/// records, so that none is missed or doubled.
/// </summary>
internal sealed class FileSource(SourceSettings settings, PathPattern pattern, QueueOptions options)
{
    private const int MaxBatchRecords = 1000;
    private const int MaxBatchBytes = 1 << 20;

    // A batch needs all its room at once, so one as large as the queue would wait for the very last message to end.
    private const int BatchesPerPartition = 10;

    private readonly string _checkpointName = pattern.HasWildcard
        ? FileLedger.FirstPageName
        : FileCheckpoint.NameFor(settings.Path);
    private volatile string? _waitReason;
    private volatile string? _skippedNote;
    private long _skippedCount;

    public string Path => settings.Path;

    /// <summary>What the source is waiting for, and what it has skipped in this run; null if all is well.</summary>
    public string? Note
    {
        get
        {
            string?[] parts = [_waitReason, _skippedNote];
            var note = string.Join(' ', parts.OfType<string>());
            return note.Length == 0 ? null : $"{System.IO.Path.GetFileName(Path)}: {note}";
        }
    }

    /// <summary>Whether a file at that full path would be read.</summary>
    public bool Reads(string path) => pattern.HasWildcard ? pattern.IsMatch(path) : path == Path;

    public bool ReadsStoreIn(string dataDir) => Reads(MqStore.SqlitePathIn(dataDir));

    /// <summary>
    /// Runs until <paramref name="stopping"/>. After any failure it goes on from what the queue has committed.
    /// </summary>
    public async Task RunAsync(MessageQueue queue, ILogger logger, CancellationToken stopping)
    {
        // Opening a named pipe or a file on a dead mount blocks. That must not hold up the host's start or its stop.
        var running = Task.Run(() => FollowWithRetriesAsync(queue, logger, stopping), CancellationToken.None);
        await Task.WhenAny(running, Task.Delay(Timeout.Infinite, stopping));
        var grace = Task.Delay(settings.SettleTime, CancellationToken.None);
        var first = await Task.WhenAny(running, grace);
        if (first == running)
            await running;
    }

    private async Task FollowWithRetriesAsync(MessageQueue queue, ILogger logger, CancellationToken stopping)
    {
        var overflowNotice = $"{Path}: more is skipped or lost than is shown here. mq audit has it all.";
        var log = new ThrottledLog(logger, overflowNotice);
        while (!stopping.IsCancellationRequested)
        {
            try
            {
                var ownershipLost = await queue.OwnCheckpointAsync(_checkpointName, stopping);
                using var stoppingOrLost = CancellationTokenSource.CreateLinkedTokenSource(stopping, ownershipLost);
                await FollowAsync(queue, log, stoppingOrLost.Token);
            }
            catch (OperationCanceledException)
            {
                // The host is stopping, or another node reads on.
                _waitReason = null;
            }
            catch (Exception e) when (e is IOException or UnauthorizedAccessException or MqException)
            {
                if (!stopping.IsCancellationRequested)
                    SetWaitReason($"reading has paused, and will go on by itself: {e.Message}", log);
                await Task.Delay(settings.SettleTime, stopping).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            }
        }
    }

    private async Task FollowAsync(MessageQueue queue, ThrottledLog log, CancellationToken stopping)
    {
        using var tail = await OpenTailAsync(queue, log, stopping);
        Checkpoint? committed = null;
        while (true)
        {
            stopping.ThrowIfCancellationRequested();
            var batch = await tail.NextAsync(stopping);
            SetWaitReason(tail.WaitReason, log);
            if (batch is null)
            {
                await Task.Delay(settings.PollInterval, stopping);
                continue;
            }
            if (batch.Checkpoint == committed && batch.Losses.Count == 0)
                continue;
            await PublishAsync(queue, batch, tail, stopping);
            committed = batch.Checkpoint;
            Report(batch, log);
        }
    }

    private async Task<ISourceTail> OpenTailAsync(MessageQueue queue, ThrottledLog log, CancellationToken stopping)
    {
        if (pattern.HasWildcard)
        {
            var ledger = await FileLedger.LoadAsync(queue.PartitionOfCheckpoint, name =>
                queue.GetCheckpointAsync(name, stopping)
            );
            return new WildcardTail(settings, pattern, GetBatchLimits(), ledger, log.Warn);
        }
        var committed = await queue.GetCheckpointAsync(_checkpointName, stopping);
        var start = committed is null ? null : FileCheckpoint.Parse(committed);
        return new FileTail(settings, GetBatchLimits(), start, warning => log.Warn($"{Path}: {warning}"));
    }

    private BatchLimits GetBatchLimits()
    {
        var partitionCapacity = (options.Capacity ?? int.MaxValue) / options.Partitions;
        var partitionBytes = options.MaxBytes / options.Partitions;
        return new BatchLimits(
            Records: Math.Clamp(partitionCapacity / BatchesPerPartition, 1, MaxBatchRecords),
            Bytes: Math.Min(partitionBytes / BatchesPerPartition, MaxBatchBytes),
            RecordBytes: (int)Math.Min(options.MaxMessageSize, options.MaxBytes)
        );
    }

    private void Report(SourceBatch batch, ThrottledLog log)
    {
        foreach (var loss in batch.Losses)
            log.Warn(loss);
        foreach (var problem in batch.Records.Select(record => record.Problem).OfType<string>())
        {
            log.Warn($"{batch.Path}: {problem} It is skipped.");
            _skippedCount++;
            _skippedNote = $"{_skippedCount} skipped; the last: {problem}";
        }
    }

    private async Task PublishAsync(MessageQueue queue, SourceBatch batch, ISourceTail tail, CancellationToken stopping)
    {
        var messages = new List<Message>(batch.Records.Count);
        var problems = batch.Losses.Select(loss => new SourceProblem(SourceProblemKind.Lost, loss)).ToList();
        foreach (var record in batch.Records)
        {
            if (record.Problem is null)
                messages.Add(new Message(record.Body));
            else
                problems.Add(new SourceProblem(SourceProblemKind.Skipped, $"{batch.Path}: {record.Problem}"));
        }
        while (true)
        {
            var publish = queue.PublishFromSourceAsync(messages, batch.Checkpoint, problems, stopping);
            await CheckFilesUntilAsync(publish, tail);
            try
            {
                await publish;
                return;
            }
            catch (MqException e) when (e.Error == MqError.Full)
            {
                // Too many producers wait already.
                await Task.Delay(settings.PollInterval, stopping);
                TryCheckFiles(tail);
            }
        }
    }

    // The file may be rotated while a publish waits for room.
    private async Task CheckFilesUntilAsync(Task publish, ISourceTail tail)
    {
        while (!publish.IsCompleted)
        {
            var wait = publish.WaitAsync(settings.PollInterval, CancellationToken.None);
            await wait.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            if (!publish.IsCompleted)
                TryCheckFiles(tail);
        }
    }

    private static void TryCheckFiles(ISourceTail tail)
    {
        try
        {
            tail.CheckFiles();
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            // Starting again while a publish is under way would double its lines.
            // The next read meets the fault and reports it.
        }
    }

    private void SetWaitReason(string? reason, ThrottledLog log)
    {
        if (reason is not null && reason != _waitReason)
            log.Warn($"{Path}: {reason}");
        _waitReason = reason;
    }
}
