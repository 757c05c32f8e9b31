using System.Diagnostics;
using Mq.Client.Http;
using Mq.Client.Wire;

namespace Mq.Client.Workers;

/// <summary>
/// Renews each lease when a third of its time has passed, and interrupts a handler whose lease the host calls stale. It
/// goes by how long leases last, and never compares the two machines' clocks.
/// </summary>
internal sealed class LeaseRenewer(RemotePullConsumer consumer, WorkerLog log)
{
    private static readonly TimeSpan ShortestInterval = TimeSpan.FromMilliseconds(20);

    // A renewal also finds out that a message was cancelled, so even a long lease is renewed this often.
    private static readonly TimeSpan LongestInterval = TimeSpan.FromSeconds(10);

    private static readonly TimeSpan ShortestResponseTimeout = TimeSpan.FromSeconds(2);

    private readonly Lock _lock = new();

    // Each lease has its own interval, since a take may be answered late, and the host's setting may change.
    private readonly Dictionary<LeasedAttempt, TimeSpan> _held = [];
    private TimeSpan _shortestInterval = LongestInterval;

    // It ends the wait for the next check, when a take has brought leases that need an earlier one.
    private TaskCompletionSource _intervalShrank = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public int Count
    {
        get
        {
            lock (_lock)
                return _held.Count;
        }
    }

    public void Add(List<LeasedAttempt> attempts, TimeSpan? lease)
    {
        var third = (lease ?? TimeSpan.Zero) / 3;
        var interval = TimeSpan.FromTicks(Math.Clamp(third.Ticks, ShortestInterval.Ticks, LongestInterval.Ticks));
        lock (_lock)
        {
            foreach (var attempt in attempts)
                _held[attempt] = interval;
            if (interval < _shortestInterval)
            {
                _shortestInterval = interval;
                _intervalShrank.TrySetResult();
            }
        }
    }

    public void Remove(IEnumerable<LeasedAttempt> attempts)
    {
        lock (_lock)
        {
            foreach (var attempt in attempts)
                _held.Remove(attempt);
        }
    }

    public async Task RunAsync(CancellationToken stop)
    {
        while (!stop.IsCancellationRequested)
        {
            await NextCheckAsync(stop).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            foreach (var due in Due().Chunk(Limits.BatchMessages))
                await RenewAsync(due, stop).ConfigureAwait(false);
        }
    }

    private Task NextCheckAsync(CancellationToken stop)
    {
        lock (_lock)
        {
            _intervalShrank = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
            _shortestInterval = _held.Count == 0 ? LongestInterval : _held.Values.Min();
            return _intervalShrank.Task.WaitAsync(_shortestInterval / 4, stop);
        }
    }

    private List<LeasedAttempt> Due()
    {
        lock (_lock)
            return [.. _held.Keys.Where(attempt => Stopwatch.GetElapsedTime(attempt.RenewedAt) >= _held[attempt])];
    }

    private async Task RenewAsync(LeasedAttempt[] due, CancellationToken stop)
    {
        // A request that hangs must leave time for another before the leases expire.
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(stop);
        deadline.CancelAfter(_shortestInterval > ShortestResponseTimeout ? _shortestInterval : ShortestResponseTimeout);
        var sentAt = Stopwatch.GetTimestamp();
        HashSet<string> stale;
        try
        {
            var items = due.Select(attempt => LeaseItem.Of(attempt.Lease));
            stale = [.. await consumer.SendOnceAsync("renew", items, deadline.Token).ConfigureAwait(false)];
        }
        catch (MqException e) when (consumer.WasRemoved(e))
        {
            // Its leases have gone with it.
            stale = [.. due.Select(attempt => attempt.Lease)];
        }
        catch (MqException)
        {
            // They stay due. The handlers go on, since a host that is restarting lets no lease expire.
            return;
        }
        foreach (var attempt in due)
        {
            attempt.RenewedAt = sentAt;
            if (stale.Contains(attempt.Lease))
                OnStale(attempt);
        }
    }

    private void OnStale(LeasedAttempt attempt)
    {
        // Its own outcome may have closed the lease.
        if (attempt.HasEnded)
            return;
        Remove([attempt]);
        log.LeaseLost(attempt);
        attempt.Interrupt(Interruption.LeaseLost);
    }
}
