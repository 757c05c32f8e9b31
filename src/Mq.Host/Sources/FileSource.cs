using Mq.Host.Logging;

namespace Mq.Host.Sources;

/// <summary>
/// Publishes each line that is appended to a file. A checkpoint is committed with the lines, so that none is missed or
/// doubled.
/// </summary>
internal sealed class FileSource(SourceSettings settings, QueueOptions options)
{
    private const int MaxBatchLines = 1000;
    private const int MaxBatchBytes = 1 << 20;

    // A batch needs all its room at once, so one as large as the queue would wait for the very last message to end.
    private const int BatchesPerPartition = 10;

    private readonly string _checkpointName = FileCheckpoint.NameFor(settings.Path);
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
        var overflowNotice = $"{Path}: more lines are skipped than are shown here. mq status has their number.";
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
        var committed = await queue.GetCheckpointAsync(_checkpointName, stopping);
        var start = committed is null ? null : FileCheckpoint.Parse(committed);
        using var tail = new FileTail(settings, GetBatchLimits(), start, warning => log.Warn($"{Path}: {warning}"));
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
            var checkpoint = new Checkpoint(_checkpointName, batch.Checkpoint.ToJson());
            if (checkpoint.Value == committed)
                continue;
            await PublishAsync(queue, batch, checkpoint, tail, stopping);
            committed = checkpoint.Value;
            ReportSkippedLines(batch, log);
        }
    }

    private BatchLimits GetBatchLimits()
    {
        var partitionCapacity = (options.Capacity ?? int.MaxValue) / options.Partitions;
        var partitionBytes = options.MaxBytes / options.Partitions;
        return new BatchLimits(
            Lines: Math.Clamp(partitionCapacity / BatchesPerPartition, 1, MaxBatchLines),
            Bytes: Math.Min(partitionBytes / BatchesPerPartition, MaxBatchBytes),
            LineBytes: (int)Math.Min(options.MaxMessageSize, options.MaxBytes)
        );
    }

    private void ReportSkippedLines(LineBatch batch, ThrottledLog log)
    {
        foreach (var line in batch.Lines)
        {
            if (line.Problem is null)
                continue;
            log.Warn($"{Path}: {line.Problem} The line is skipped.");
            _skippedCount++;
            _skippedNote = $"{_skippedCount} skipped; the last: {line.Problem}";
        }
    }

    private async Task PublishAsync(
        MessageQueue queue,
        LineBatch batch,
        Checkpoint checkpoint,
        FileTail tail,
        CancellationToken stopping
    )
    {
        var messages = batch.Lines.Where(line => line.Problem is null).Select(line => new Message(line.Body)).ToList();
        var problems = batch
            .Lines.Where(line => line.Problem is not null)
            .Select(line => new SourceProblem(SourceProblemKind.Skipped, $"{Path}: {line.Problem}"))
            .ToList();
        while (true)
        {
            var publish = queue.PublishFromSourceAsync(messages, checkpoint, problems, stopping);
            await CheckPathUntilAsync(publish, tail);
            try
            {
                await publish;
                return;
            }
            catch (MqException e) when (e.Error == MqError.Full)
            {
                // Too many producers wait already.
                await Task.Delay(settings.PollInterval, stopping);
                TryCheckPath(tail);
            }
        }
    }

    // The file may be rotated while a publish waits for room.
    private async Task CheckPathUntilAsync(Task publish, FileTail tail)
    {
        while (!publish.IsCompleted)
        {
            var wait = publish.WaitAsync(settings.PollInterval, CancellationToken.None);
            await wait.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            if (!publish.IsCompleted)
                TryCheckPath(tail);
        }
    }

    private static void TryCheckPath(FileTail tail)
    {
        try
        {
            tail.CheckPath();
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
