namespace Mq.Rules;

/// <summary>A moment at which a waiting command, a delivery or a consumer needs another look.</summary>
internal sealed class ScheduledTimer(long due, long sequence, object target)
{
    // Timers that are due together fire in the order in which they were set.
    private readonly long _sequence = sequence;

    public long Due => due;
    public object Target => target;

    /// <summary>Its place in its queue's heap, while it is there.</summary>
    public int Index { get; set; }

    public bool IsBefore(ScheduledTimer other) => due < other.Due || (due == other.Due && _sequence < other._sequence);
}

/// <summary>
/// Timers by due time, in a binary heap. A cancelled one is removed at once, so a wait that ends leaves nothing behind.
/// </summary>
internal sealed class TimerQueue
{
    private readonly List<ScheduledTimer> _heap = [];
    private long _nextSequence;

    public int Count => _heap.Count;

    public long NextDue => _heap.Count == 0 ? Micros.Never : _heap[0].Due;

    public ScheduledTimer Set(long due, object target)
    {
        var timer = new ScheduledTimer(due, _nextSequence, target);
        _nextSequence++;
        _heap.Add(timer);
        Place(timer, Rise(timer, _heap.Count - 1));
        return timer;
    }

    public void Cancel(ScheduledTimer? timer)
    {
        if (timer is null || timer.Index >= _heap.Count || _heap[timer.Index] != timer)
            return;
        var hole = timer.Index;
        var last = _heap[^1];
        _heap.RemoveAt(_heap.Count - 1);
        if (last != timer)
            Place(last, Sink(last, Rise(last, hole)));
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
        var timer = _heap[0];
        Cancel(timer);
        return timer;
    }

    /// <summary>Moves a hole up past the timers that come after this one, and returns where it ends.</summary>
    private int Rise(ScheduledTimer timer, int hole)
    {
        while (hole > 0)
        {
            var parent = (hole - 1) / 2;
            if (!timer.IsBefore(_heap[parent]))
                break;
            Place(_heap[parent], hole);
            hole = parent;
        }
        return hole;
    }

    /// <summary>Moves a hole down past the timers that come before this one, and returns where it ends.</summary>
    private int Sink(ScheduledTimer timer, int hole)
    {
        for (var child = (2 * hole) + 1; child < _heap.Count; child = (2 * hole) + 1)
        {
            if (child + 1 < _heap.Count && _heap[child + 1].IsBefore(_heap[child]))
                child++;
            if (!_heap[child].IsBefore(timer))
                break;
            Place(_heap[child], hole);
            hole = child;
        }
        return hole;
    }

    private void Place(ScheduledTimer timer, int index)
    {
        _heap[index] = timer;
        timer.Index = index;
    }
}
