using Mq.Client.Http;

namespace Mq.Client.Publishing;

/// <summary>
/// Sends the publishes of one partition, in order. One batch is in flight at a time, and the next takes all that
/// gathered meanwhile. A batch that is refused is halved until the refusal is about one caller's publish. One that
/// a full group refuses goes to the <see cref="SideLanes"/>, and those that share no order with it pass.
/// </summary>
/// <remarks>
/// A queue starts with one lane. A lane that finds another number of partitions than it was made for hands its
/// publishes on to new lanes, between two requests, so that each key keeps its order.
/// </remarks>
internal sealed class PublishLane(BatchRoute route, Lock sharedLock, int partition, int partitions)
{
    private const int MaxBatchMessages = 4096;

    // Proxies commonly take bodies of up to 1 MiB, and the JSON is longer than its messages.
    private const long MaxBatchBytes = 512 << 10;

    // A request is never aborted, since that would hide its outcome. So it waits for room only so long, and is
    // repeated.
    private static readonly TimeSpan FirstWait = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan LongestCancellableWait = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan LongestWait = TimeSpan.FromSeconds(20);

    private readonly LinkedList<PendingPublish> _unsent = [];
    private readonly BatchSender _sender = new(route, partition, partitions);
    private readonly RetrySchedule _retries = route.Connection.CreateRetries();
    private bool _isRunning;

    // The most publishes in the next batch.
    private int _window = MaxBatchMessages;

    // The publish that found no room even alone.
    private PendingPublish? _needsRoom;

    // Why unsent publishes have to wait, if it is more than a batch on its way. Only then do their timeouts count.
    private MqException? _obstacle;

    private PublishLane?[]? _successors;
    private int _roundRobin;

    private SideLanes? _sideLanes;

    // Each unsent publish has to follow one that is in a side lane.
    private bool _allAreHeld;

    private bool IsSideLane { get; init; }

    /// <summary>The caller holds the lock.</summary>
    public void Add(PendingPublish publish)
    {
        if (_successors is not null)
        {
            SuccessorFor(publish).Add(publish);
            return;
        }
        publish.Lane = this;
        _unsent.AddLast(publish.Node);
        EndIfDue(publish);
        Run();
    }

    /// <summary>An unsent publish may be cancelled, or have timed out. The caller holds the lock.</summary>
    public void OnInterrupted(PendingPublish publish)
    {
        EndIfDue(publish);
        // Others may have been held only behind it.
        if (publish.HeldBy is null)
            return;
        _sideLanes?.ForgetHeld();
        Run();
    }

    private void Run()
    {
        _allAreHeld = false;
        if (_isRunning)
            return;
        _isRunning = true;

        // The lane serves many callers, so it must not run in this one's trace or log scope.
        ThreadPool.UnsafeQueueUserWorkItem(static lane => _ = lane.RunAsync(), this, preferLocal: false);
    }

    /// <summary>
    /// Ends an unsent publish that is cancelled, or has waited out its timeout. The caller holds the lock.
    /// </summary>
    private void EndIfDue(PendingPublish publish)
    {
        if (publish.Cancellation.IsCancellationRequested)
        {
            _unsent.Remove(publish.Node);
            publish.Cancel();
        }
        else if ((publish.HeldBy ?? _obstacle) is { } obstacle && publish.HasTimedOut)
        {
            _unsent.Remove(publish.Node);
            publish.Fail(obstacle);
        }
    }

    private async Task RunAsync()
    {
        while (GoesOn())
        {
            List<PendingPublish> batch = [];
            try
            {
                var limits = await route.GetLimitsAsync().ConfigureAwait(false);
                if (limits.Partitions == partitions)
                    await SendNextAsync(batch, limits).ConfigureAwait(false);
                else
                    HandOver(limits.Partitions);
            }
            catch (MqException e) when (e.Error == MqError.Unavailable)
            {
                OnUnavailable(batch, e);
                await _retries.PauseAsync().ConfigureAwait(false);
            }
            catch (Exception e) when (batch.Count == 0)
            {
                // The limits cannot be read, as when the token or the queue's name is wrong.
                FailUnsent(_ => true, e as MqException ?? new MqException(MqError.Unavailable, e.Message, e));
            }
            catch (Exception e)
            {
                var error = e as MqException ?? RequestErrors.StillUnknown(e);
                batch.ForEach(publish => publish.Fail(error));
            }
        }
    }

    private bool GoesOn()
    {
        lock (sharedLock)
        {
            _isRunning = _unsent.Count > 0 && !_allAreHeld;
            if (_isRunning)
                return true;
            _obstacle = null;
            _needsRoom = null;
            _retries.Reset();
            return false;
        }
    }

    private async Task SendNextAsync(List<PendingPublish> batch, PublishLimits limits)
    {
        Fill(batch, limits);
        if (batch.Count == 0)
            return;
        if (batch[0].IsPlaceholder)
        {
            batch[0].Succeed(ArraySegment<Receipt>.Empty);
            return;
        }
        var wait = batch[0] == _needsRoom ? WaitForRoom(batch[0]) : TimeSpan.Zero;
        var waitEnds = Deadline.After(wait / 2);
        try
        {
            var receipts = await _sender.SendAsync(batch, wait, OnInDoubt).ConfigureAwait(false);
            OnStored(batch, receipts);
        }
        catch (MqException e) when (batch.Count > 1 && MayConcernOnlySome(e))
        {
            _window = batch.Count / 2;
            PutBack(batch, obstacle: null);
        }
        catch (MqException e) when (e.Error == MqError.Full)
        {
            if (GroupRefusal.Is(e) && TryPassOver(batch[0], e))
                return;
            OnFull(batch[0], e);

            // The host refuses at once if too many producers wait already.
            if (!waitEnds.HasPassed)
                await _retries.PauseAsync().ConfigureAwait(false);
        }
    }

    private static bool MayConcernOnlySome(MqException refusal) =>
        refusal.Error is MqError.Full or MqError.Invalid or MqError.TooLarge or MqError.Conflict;

    /// <summary>The waits grow, since each repeat goes to the end of the host's line.</summary>
    private static TimeSpan WaitForRoom(PendingPublish publish)
    {
        var longest = publish.Cancellation.CanBeCanceled ? LongestCancellableWait : LongestWait;
        var wait = TimeSpan.FromTicks(Math.Clamp(publish.Age.Ticks, FirstWait.Ticks, longest.Ticks));
        return publish.Deadline.RemainingUpTo(wait);
    }

    /// <summary>
    /// Moves the first unsent publishes into the batch. The first that no group holds always goes, and the host
    /// judges it.
    /// </summary>
    private void Fill(List<PendingPublish> batch, PublishLimits limits)
    {
        long messagesLeft = Math.Min(limits.BatchMessages, MaxBatchMessages);
        var bytesLeft = Math.Min(limits.BatchBytes, MaxBatchBytes);
        var groups = new GroupTally(limits.GroupMessages);
        lock (sharedLock)
        {
            var held = _sideLanes?.Orders();
            var node = _sideLanes?.LastHeld is { } lastHeld ? lastHeld.Next : _unsent.First;
            while (batch.Count < _window && node?.Value is { } next)
            {
                node = node.Next;
                next.HeldBy = held?.Find(next.OrderedAs, next.Checkpoint);
                if (next.HeldBy is not null)
                {
                    KeepHeld(next);
                    continue;
                }
                var fitsGroups = groups.Add(next.Messages);
                messagesLeft -= next.Messages.Length;
                bytesLeft -= next.Bytes;
                var goesAlone = GoesAlone(next, limits);
                if (batch.Count > 0 && (goesAlone || !fitsGroups || messagesLeft < 0 || bytesLeft < 0))
                    break;
                _unsent.Remove(next.Node);
                batch.Add(next);
                if (goesAlone)
                    break;
            }
            _allAreHeld = batch.Count == 0;
            var waitsForRoom = batch.Count > 0 && batch[0] == _needsRoom;
            if (!waitsForRoom && _obstacle?.Error == MqError.Full)
                _obstacle = null;
        }
    }

    private void KeepHeld(PendingPublish publish)
    {
        EndIfDue(publish);
        if (!publish.Outcome.IsCompleted)
            _sideLanes!.AddHeld(publish);
    }

    /// <summary>For a publish that a full group has refused. Returns false if it has to wait in this lane.</summary>
    private bool TryPassOver(PendingPublish publish, MqException refusal)
    {
        if (publish.HasTimedOut)
        {
            publish.Fail(refusal);
            return true;
        }
        lock (sharedLock)
        {
            _sideLanes ??= new SideLanes(() =>
                new PublishLane(route, sharedLock, partition, partitions) { IsSideLane = true }
            );
            if (IsSideLane || _sideLanes.IsFull)
                return false;
            _sideLanes.Add(publish, refusal);
        }
        _ = ResumeAfterAsync(publish);
        return true;
    }

    private async Task ResumeAfterAsync(PendingPublish publish)
    {
        await ((Task)publish.Outcome).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        lock (sharedLock)
        {
            _sideLanes!.OnEnded(publish);
            Run();
        }
    }

    /// <summary>One that the host will probably refuse goes alone too, so that no other has to be sent twice.</summary>
    private bool GoesAlone(PendingPublish publish, PublishLimits limits) =>
        publish.Checkpoint is not null
        || publish.IsPlaceholder
        || publish == _needsRoom
        || publish.LargestBody > limits.MaxMessageSize;

    private void OnStored(List<PendingPublish> batch, Receipt[] receipts)
    {
        lock (sharedLock)
            _obstacle = null;
        _needsRoom = null;
        _retries.Reset();
        _window = Math.Max(_window, batch.Count * 2);
        var start = 0;
        foreach (var publish in batch)
        {
            publish.Succeed(new ArraySegment<Receipt>(receipts, start, publish.Messages.Length));
            start += publish.Messages.Length;
        }
    }

    private void OnFull(PendingPublish publish, MqException refusal)
    {
        _retries.RestartClock();
        _window = 1;
        if (!publish.HasTimedOut)
        {
            _needsRoom = publish;
            PutBack([publish], refusal);
            return;
        }

        // It holds nobody up, so a smaller publish or a duplicate still gets its own try.
        publish.Fail(refusal);
        FailUnsent(other => other.HasTimedOut && NeedsAsMuchRoom(other, publish), refusal);
    }

    private static bool NeedsAsMuchRoom(PendingPublish other, PendingPublish refused) =>
        other.Bytes >= refused.Bytes
        && other.Messages.Length >= refused.Messages.Length
        && Array.TrueForAll([.. other.Messages, .. refused.Messages], message => message.DedupeKey is null);

    private void OnUnavailable(List<PendingPublish> batch, MqException error)
    {
        PutBack(batch, error);
        if (_retries.AllowsRetry())
            return;
        var connection = route.Connection;
        FailUnsent(publish => connection.IsClosed || publish.Age >= connection.RetryTimeout, error);
    }

    /// <summary>The batch in flight is being repeated, and those behind it wait for the same reason.</summary>
    private void OnInDoubt(MqException error)
    {
        if (error.Error == MqError.Full)
        {
            _retries.RestartClock();
            PutBack([], error);
        }
        else
        {
            OnUnavailable([], new MqException(MqError.Unavailable, error.Message, error));
        }
    }

    /// <summary>Returns publishes that were not stored to the front of the line.</summary>
    private void PutBack(List<PendingPublish> batch, MqException? obstacle)
    {
        lock (sharedLock)
        {
            var isNewObstacle = _obstacle is null && obstacle is not null;
            _obstacle = obstacle;
            _sideLanes?.ForgetHeld();
            for (var i = batch.Count - 1; i >= 0; i--)
                _unsent.AddFirst(batch[i].Node);
            foreach (var publish in isNewObstacle ? [.. _unsent] : batch)
                EndIfDue(publish);
        }
    }

    private void FailUnsent(Func<PendingPublish, bool> isAffected, MqException error)
    {
        lock (sharedLock)
        {
            _sideLanes?.ForgetHeld();
            foreach (var publish in _unsent.Where(isAffected).ToList())
            {
                _unsent.Remove(publish.Node);
                publish.Fail(error);
            }
        }
    }

    private void HandOver(int newPartitions)
    {
        lock (sharedLock)
        {
            _successors = new PublishLane?[newPartitions];
            _sideLanes?.ForgetHeld();
            while (_unsent.First?.Value is { } publish)
            {
                publish.HeldBy = null;
                _unsent.RemoveFirst();
                Add(publish);
            }
        }
    }

    private PublishLane SuccessorFor(PendingPublish publish)
    {
        var count = _successors!.Length;
        var index = publish.RoutingKey is { } key ? PublishLimits.PartitionOf(key, count) : NextRoundRobin(_successors);
        return _successors[index] ??= new PublishLane(route, sharedLock, index, count);
    }

    /// <summary>The next lane whose partition is not known to be down, or the last one tried if all are.</summary>
    private int NextRoundRobin(PublishLane?[] lanes)
    {
        for (var tries = 0; tries < lanes.Length; tries++)
        {
            _roundRobin = (_roundRobin + 1) % lanes.Length;
            if (lanes[_roundRobin]?._obstacle?.Error != MqError.Unavailable)
                break;
        }
        return _roundRobin;
    }
}
