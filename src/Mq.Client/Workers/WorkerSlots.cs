using System.Diagnostics;

namespace Mq.Client.Workers;

/// <summary>
/// Runs one consumer's handlers. Each of up to <c>concurrency</c> slots runs waiting attempts until there are none. It
/// asks for as many deliveries as it can start soon, going by how long its handlers have lately taken.
/// </summary>
internal sealed class WorkerSlots(WorkerSpec spec, WorkerHandler handler, AttemptOutcomes outcomes)
{
    /// <summary>How long a handler has to return once its token is cancelled.</summary>
    public static readonly TimeSpan GracePeriod = TimeSpan.FromSeconds(1);

    private const int MaxPrefetch = 500;
    private const long MaxPrefetchBytes = 16 << 20;

    // With this many handlers abandoned and still running, the next keeps its slot.
    private const int MaxAbandoned = 100;

    // The work that is taken ahead should last about this long.
    private static readonly TimeSpan PrefetchTime = TimeSpan.FromMilliseconds(100);

    // A delivery that has waited this long for a slot goes back, since another worker may be free.
    private static readonly TimeSpan LongestWait = TimeSpan.FromSeconds(1);

    private readonly Lock _lock = new();
    private readonly Queue<LeasedAttempt> _waiting = [];
    private readonly HashSet<LeasedAttempt> _running = [];
    private readonly TaskCompletionSource _finished = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private TaskCompletionSource<int>? _demand;
    private long _waitingBytes;
    private int _openSlots;
    private int _abandoned;
    private volatile bool _isClosed;

    // It is null while that is not known, and then nothing is taken ahead.
    private TimeSpan? _meanDuration;

    /// <summary>It completes after <see cref="Close"/>, when the running handlers have returned.</summary>
    public Task Finished => _finished.Task;

    public bool IsClosed => _isClosed;

    public int Running
    {
        get
        {
            lock (_lock)
                return _running.Count;
        }
    }

    /// <summary>Waits until a take is worthwhile, and returns how many deliveries it should ask for.</summary>
    public Task<int> WaitForDemandAsync()
    {
        lock (_lock)
        {
            var demand = new TaskCompletionSource<int>(TaskCreationOptions.RunContinuationsAsynchronously);
            _demand = demand;
            SignalDemand();
            return demand.Task;
        }
    }

    public void Add(List<LeasedAttempt> attempts)
    {
        lock (_lock)
        {
            foreach (var attempt in attempts)
            {
                _waiting.Enqueue(attempt);
                _waitingBytes += attempt.Message.Body.Length;
            }
            if (_isClosed)
                HandBackWaiting();
            OpenSlots();
        }
    }

    /// <summary>Hands back what has not started, now and from now on.</summary>
    public void Close()
    {
        lock (_lock)
        {
            _isClosed = true;
            HandBackWaiting();
            SignalFinished();
        }
    }

    public void InterruptAll()
    {
        lock (_lock)
        {
            foreach (var attempt in _running)
                attempt.Interrupt(Interruption.Stopping);
        }
    }

    /// <summary>Interrupts or abandons handlers that are overdue, and hands back what waits behind slow ones.</summary>
    public void EnforceTimeouts()
    {
        List<LeasedAttempt> overdue;
        lock (_lock)
        {
            overdue = [.. _running.Where(attempt => Stopwatch.GetElapsedTime(attempt.Since) >= spec.Timeout)];
            if (_waiting.TryPeek(out var oldest) && Stopwatch.GetElapsedTime(oldest.Since) >= LongestWait)
            {
                _meanDuration = null;
                HandBackWaiting();
                SignalDemand();
            }
        }
        foreach (var attempt in overdue)
        {
            if (attempt.Interruption == Interruption.None)
                attempt.Interrupt(Interruption.TimedOut);
            else if (Stopwatch.GetElapsedTime(attempt.Since) >= spec.Timeout + GracePeriod)
                Abandon(attempt);
        }
    }

    private void OpenSlots()
    {
        var startingSlots = _openSlots - _running.Count;
        var unclaimed = _waiting.Count - startingSlots;
        while (unclaimed > 0 && _openSlots < spec.Concurrency)
        {
            _openSlots++;
            unclaimed--;

            // Handlers that block must not starve the thread pool, which renews their leases.
            HandlerThreads.Start(() => _ = RunSlotAsync());
        }
    }

    private async Task RunSlotAsync()
    {
        var attempt = StartNext(previous: null);
        while (attempt is not null)
        {
            // Not ConfigureAwait(false): the next handler must start on a handler thread too.
            var thrown = await handler.CallAsync(attempt);
            if (!attempt.TryEnd())
            {
                // It was abandoned, and another slot has taken this one's place.
                Interlocked.Decrement(ref _abandoned);
                outcomes.OnAbandonedReturn(attempt);
                return;
            }
            if ((attempt.Error ?? thrown) is { } error && handler.HasLostItsServices(error))
            {
                // Every further attempt would fail too.
                attempt.Interrupt(Interruption.Stopping);
                Close();
            }
            outcomes.OnReturned(attempt, thrown);
            attempt = StartNext(attempt);
        }
    }

    /// <summary>Returns the slot's next attempt, or null if the slot closes.</summary>
    private LeasedAttempt? StartNext(LeasedAttempt? previous)
    {
        lock (_lock)
        {
            var now = Stopwatch.GetTimestamp();
            if (previous is not null)
            {
                _running.Remove(previous);
                var duration = Stopwatch.GetElapsedTime(previous.Since, now);
                _meanDuration = _meanDuration is { } mean ? mean + ((duration - mean) / 8) : duration;
            }
            var next = DequeueLive();
            if (next is null)
            {
                _openSlots--;
                SignalFinished();
            }
            else
            {
                next.Since = now;
                _running.Add(next);
            }
            SignalDemand();
            return next;
        }
    }

    /// <summary>Passes over attempts whose leases were lost while they waited.</summary>
    private LeasedAttempt? DequeueLive()
    {
        while (_waiting.TryDequeue(out var attempt))
        {
            _waitingBytes -= attempt.Message.Body.Length;
            if (attempt.Interruption == Interruption.None)
                return attempt;
        }
        return null;
    }

    /// <summary>Gives up on a handler that ignores its token, and opens another slot in place of its own.</summary>
    private void Abandon(LeasedAttempt attempt)
    {
        if (Volatile.Read(ref _abandoned) >= MaxAbandoned || !attempt.TryEnd())
            return;
        Interlocked.Increment(ref _abandoned);
        outcomes.OnAbandoned(attempt);
        lock (_lock)
        {
            _running.Remove(attempt);
            _openSlots--;
            OpenSlots();
            SignalDemand();
            SignalFinished();
        }
    }

    private void HandBackWaiting()
    {
        while (DequeueLive() is { } attempt)
            outcomes.HandBack(attempt);
    }

    private void SignalDemand()
    {
        if (_demand is null)
            return;
        var prefetch = Prefetch();
        var wanted = spec.Concurrency + prefetch - _running.Count - _waiting.Count;

        // Letting half of the prefetched work run first makes for fewer and larger takes.
        var isLow = _waiting.Count <= prefetch / 2 && _waitingBytes < MaxPrefetchBytes;
        if (wanted <= 0 || !isLow)
            return;
        _demand.SetResult(Math.Min(wanted, Limits.BatchMessages));
        _demand = null;
    }

    private int Prefetch()
    {
        if (_meanDuration is not { } mean)
            return 0;
        return (int)Math.Min(MaxPrefetch, spec.Concurrency * PrefetchTime.Ticks / Math.Max(1, mean.Ticks));
    }

    private void SignalFinished()
    {
        if (_isClosed && _openSlots == 0)
            _finished.TrySetResult();
    }
}
