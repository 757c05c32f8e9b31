namespace Mq.Rules;

/// <summary>
/// A consumer's ready deliveries, lowest rank first. Most arrive in that order and go through a plain queue, so a
/// large backlog costs no more for each than a small one; the rest go through heaps.
/// </summary>
internal sealed class ReadyQueue
{
    private readonly PriorityQueue<StoredDelivery, long> _outOfOrder = new();

    // Apart from the rest, so that a probe finds one with no attempt without a search.
    private readonly PriorityQueue<StoredDelivery, long> _attempted = new();
    private Queue<StoredDelivery> _inOrder = [];
    private long _lastRank;
    private long _cancelledBytes;

    public void Add(StoredDelivery delivery)
    {
        var rank = delivery.Rank;
        if (delivery.Progress.Attempts > 0)
        {
            _attempted.Enqueue(delivery, rank);
        }
        else if (_inOrder.Count > 0 && rank < _lastRank)
        {
            _outOfOrder.Enqueue(delivery, rank);
        }
        else
        {
            _inOrder.Enqueue(delivery);
            _lastRank = rank;
        }
    }

    public StoredDelivery? Peek() => First(PeekUnattempted(), Peek(_attempted));

    /// <summary>The first of those with the fewest attempts.</summary>
    public StoredDelivery? PeekLeastAttempted()
    {
        if (PeekUnattempted() is { } unattempted)
            return unattempted;
        var ready = _attempted.UnorderedItems.Select(item => item.Element).Where(IsReady);
        return ready.Cast<StoredDelivery?>().MinBy(delivery => (delivery!.Value.Progress.Attempts, delivery.Value.Rank));
    }

    /// <summary>Removes what a peek has just returned.</summary>
    public void Remove(StoredDelivery delivery)
    {
        if (_inOrder.TryPeek(out var head) && head == delivery)
        {
            _inOrder.Dequeue();
            return;
        }
        var heap = delivery.Progress.Attempts > 0 ? _attempted : _outOfOrder;
        if (heap.Peek() == delivery)
            heap.Dequeue();
        else
            heap.Remove(delivery, out _, out _);
    }

    /// <summary>
    /// Notes that a ready delivery was cancelled. Those are passed over, not searched for; but each keeps its message in
    /// memory, so they are dropped once they outnumber the rest, or their bytes are worth a pass over all.
    /// </summary>
    public void Sweep(int ready, int cancelledBytes)
    {
        var entries = _inOrder.Count + _outOfOrder.Count + _attempted.Count;
        _cancelledBytes += cancelledBytes;
        if (entries <= (2 * ready) + 16 && _cancelledBytes <= (1 << 20) + (64L * entries))
            return;
        _cancelledBytes = 0;
        _inOrder = new Queue<StoredDelivery>(_inOrder.Where(IsReady));
        Sweep(_outOfOrder);
        Sweep(_attempted);
    }

    private static bool IsReady(StoredDelivery delivery) => delivery.Stage == Stage.Ready;

    private static StoredDelivery? First(StoredDelivery? one, StoredDelivery? other) =>
        one is null || other?.Rank < one.Value.Rank ? other : one;

    private static StoredDelivery? Peek(PriorityQueue<StoredDelivery, long> heap)
    {
        while (heap.TryPeek(out var first, out _))
        {
            if (IsReady(first))
                return first;
            heap.Dequeue();
        }
        return null;
    }

    private static void Sweep(PriorityQueue<StoredDelivery, long> heap)
    {
        var ready = heap.UnorderedItems.Where(item => IsReady(item.Element)).ToList();
        heap.Clear();
        heap.EnqueueRange(ready);
    }

    private StoredDelivery? PeekUnattempted()
    {
        while (_inOrder.TryPeek(out var gone) && !IsReady(gone))
            _inOrder.Dequeue();
        return First(_inOrder.TryPeek(out var head) ? head : null, Peek(_outOfOrder));
    }
}
