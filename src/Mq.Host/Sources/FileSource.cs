using Mq.Host.Logging;

namespace Mq.Host.Sources;

/// <summary>Publishes each line that is appended to a file, together with the place behind it, so that none is missed or doubled.</summary>
internal sealed class FileSource(SourceSettings settings, QueueOptions options)
{
    private const int BatchLines = 1000;
    private const int BatchBytes = 1 << 20;

    private readonly string _checkpoint = FileCheckpoint.NameFor(settings.Path);
    private volatile string? _waiting;
    private volatile string? _skipped;
    private long _skippedCount;

    public string Path => settings.Path;

    /// <summary>What the source is waiting for, and what it has skipped in this run; null if all is well.</summary>
    public string? Note =>
        string.Join(' ', new[] { _waiting, _skipped }.OfType<string>()) is { Length: > 0 } note
            ? $"{System.IO.Path.GetFileName(Path)}: {note}"
            : null;

    // A batch needs all its room at once, so one as large as the queue would wait for the very last message to end.
    private BatchLimits BatchLimits =>
        new(
            Math.Clamp((options.Capacity ?? int.MaxValue) / options.Partitions / 10, 1, BatchLines),
            Math.Min(options.MaxBytes / options.Partitions / 10, BatchBytes),
            (int)Math.Min(options.MaxMessageSize, options.MaxBytes)
        );

    /// <summary>Runs until <paramref name="stopping"/>. After any failure it goes on from what the queue has committed.</summary>
    public async Task RunAsync(MessageQueue queue, ILogger logger, CancellationToken stopping)
    {
        // Opening a named pipe or a file on a dead mount blocks, which must hold up neither the host's start nor its stop.
        var running = Task.Run(() => PersevereAsync(queue, logger, stopping), CancellationToken.None);
        await Task.WhenAny(running, Task.Delay(Timeout.Infinite, stopping));
        if (await Task.WhenAny(running, Task.Delay(settings.Settle, CancellationToken.None)) == running)
            await running;
    }

    private async Task PersevereAsync(MessageQueue queue, ILogger logger, CancellationToken stopping)
    {
        var log = new LogThrottle(
            logger,
            $"{Path}: more lines are skipped than are shown here. mq status has their number."
        );
        while (!stopping.IsCancellationRequested)
        {
            try
            {
                using var owned = CancellationTokenSource.CreateLinkedTokenSource(
                    stopping,
                    await queue.OwnCheckpointAsync(_checkpoint, stopping)
                );
                await FollowAsync(queue, log, owned.Token);
            }
            catch (OperationCanceledException)
            {
                // The host is stopping, or another node reads on.
                _waiting = null;
            }
            catch (Exception e) when (e is IOException or UnauthorizedAccessException or MqException)
            {
                if (!stopping.IsCancellationRequested)
                    SetWaiting($"reading has paused, and will go on by itself: {e.Message}", log);
                await Task.Delay(settings.Settle, stopping).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            }
        }
    }

    private async Task FollowAsync(MessageQueue queue, LogThrottle log, CancellationToken stopping)
    {
        var committed = await queue.GetCheckpointAsync(_checkpoint, stopping);
        using var tail = new FileTail(
            settings,
            BatchLimits,
            committed is null ? null : FileCheckpoint.Parse(committed),
            warning => log.Warn($"{Path}: {warning}")
        );
        while (true)
        {
            stopping.ThrowIfCancellationRequested();
            var batch = await tail.NextAsync(stopping);
            SetWaiting(tail.Waiting, log);
            if (batch is null)
            {
                await Task.Delay(settings.Poll, stopping);
                continue;
            }
            var checkpoint = new Checkpoint(_checkpoint, batch.Checkpoint.ToJson());
            if (checkpoint.Value == committed)
                continue;
            await PublishAsync(queue, batch, checkpoint, tail, stopping);
            committed = checkpoint.Value;
            foreach (var problem in batch.Lines.Select(line => line.Problem).OfType<string>())
            {
                log.Warn($"{Path}: {problem} The line is skipped.");
                _skipped = $"{++_skippedCount} skipped; the last: {problem}";
            }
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
        while (true)
        {
            var publish = queue.PublishBatchAsync(messages, null, checkpoint, stopping);
            while (!publish.IsCompleted)
            {
                await ((Task)publish)
                    .WaitAsync(settings.Poll, CancellationToken.None)
                    .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
                if (!publish.IsCompleted)
                    Watch(tail);
            }
            try
            {
                await publish;
                return;
            }
            catch (MqException e) when (e.Error == MqError.Full)
            {
                // Too many producers wait already.
                await Task.Delay(settings.Poll, stopping);
                Watch(tail);
            }
        }
    }

    private static void Watch(FileTail tail)
    {
        try
        {
            tail.Watch();
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            // Starting again while a publish is under way would double its lines. The next read meets the fault and reports it.
        }
    }

    private void SetWaiting(string? reason, LogThrottle log)
    {
        if (reason is not null && reason != _waiting)
            log.Warn($"{Path}: {reason}");
        _waiting = reason;
    }
}
