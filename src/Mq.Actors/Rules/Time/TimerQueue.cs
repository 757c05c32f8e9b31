namespace Mq.Rules;

/// <summary>A moment at which a waiting command, a delivery or a consumer needs another look.</summary>
internal sealed class ScheduledTimer(long due, long sequence, object target) : IComparable<ScheduledTimer>
{
    // Timers that are due together fire in the order in which they were set.
    private readonly long _sequence = sequence;

    public long Due => due;
    public object Target => target;

    public int CompareTo(ScheduledTimer? other) => (due, _sequence).CompareTo((other!.Due, other._sequence));
}

/// <summary>
/// Timers by due time. A cancelled one is removed at once, so a wait that ends leaves nothing behind.
/// </summary>
internal sealed class TimerQueue
{
    private readonly SortedSet<ScheduledTimer> _timers = [];
    private long _nextSequence;

    public int Count => _timers.Count;

    public long NextDue { get; private set; } = Micros.Never;

    public ScheduledTimer Set(long due, object target)
    {
        var timer = new ScheduledTimer(due, _nextSequence, target);
        _nextSequence++;
        _timers.Add(timer);
        NextDue = Math.Min(NextDue, due);
        return timer;
    }

    public void Cancel(ScheduledTimer? timer)
    {
        if (timer is null)
            return;
        var wasSet = _timers.Remove(timer);
        if (wasSet && timer.Due == NextDue)
            NextDue = _timers.Min?.Due ?? Micros.Never;
    }

    /// <summary>Has the delivery looked at again at that time, in place of any other.</summary>
    public void SetFor(StoredDelivery delivery, long due)
    {
        Cancel(delivery.Timer);
        delivery.Timer = Set(due, delivery);
    }

    public void CancelFor(StoredDelivery delivery)
    {
        Cancel(delivery.Timer);
        delivery.Timer = null;
    }

    /// <summary>Removes and returns the earliest timer, if it is due.</summary>
    public ScheduledTimer? TakeDue(long now)
    {
        if (NextDue > now)
            return null;
        var timer = _timers.Min;
        Cancel(timer);
        return timer;
    }
}
