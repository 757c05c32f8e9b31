namespace Mq.Rules;

/// <summary>
/// A lane's ready deliveries, lowest rank first. Most arrive in that order and go through a plain queue, so a
/// large backlog costs no more for each than a small one; the rest go through heaps.
/// </summary>
internal sealed class ReadyQueue
{
    private const int ToleratedCancelledEntries = 16;
    private const long SweepCostPerEntry = 64;

    // One heap for each number of attempts, so that a probe finds the least attempted without a search.
    private readonly SortedList<int, PriorityQueue<ReadyEntry, long>> _byAttempts = [];
    private Queue<ReadyEntry> _inOrder = [];
    private long _lastRank;
    private long _cancelledBytes;

    public void Add(StoredDelivery delivery)
    {
        var rank = delivery.Rank;
        var attempts = delivery.Progress.Attempts;
        if (attempts == 0 && (_inOrder.Count == 0 || rank >= _lastRank))
        {
            _inOrder.Enqueue(new ReadyEntry(delivery));
            _lastRank = rank;
            return;
        }
        if (!_byAttempts.TryGetValue(attempts, out var heap))
        {
            heap = new PriorityQueue<ReadyEntry, long>();
            _byAttempts.Add(attempts, heap);
        }
        heap.Enqueue(new ReadyEntry(delivery), rank);
    }

    public StoredDelivery? Peek()
    {
        var first = PeekInOrder();
        for (var i = _byAttempts.Count - 1; i >= 0; i--)
        {
            if (Peek(_byAttempts.GetValueAtIndex(i)) is { } head)
                first = First(first, head);
            else
                _byAttempts.RemoveAt(i);
        }
        return first;
    }

    /// <summary>The first of those with the fewest attempts.</summary>
    public StoredDelivery? PeekLeastAttempted()
    {
        var first = PeekInOrder();
        foreach (var (attempts, heap) in _byAttempts)
        {
            if (attempts > 0 && first is not null)
                break;
            first = First(first, Peek(heap));
        }
        return first;
    }

    /// <summary>Removes what a peek has just returned.</summary>
    public void Remove(StoredDelivery delivery)
    {
        if (_inOrder.TryPeek(out var head) && head.Delivery == delivery)
            _inOrder.Dequeue();
        else
            _byAttempts[delivery.Progress.Attempts].Dequeue();
    }

    /// <summary>
    /// Notes that a ready delivery was cancelled. Those are passed over, not searched for; but each keeps its message
    /// in memory, so they are dropped once they outnumber the rest, or their bytes are worth a pass over all.
    /// </summary>
    public void OnCancelled(int ready, int cancelledBytes)
    {
        var entries = _inOrder.Count + _byAttempts.Values.Sum(heap => heap.Count);
        _cancelledBytes += cancelledBytes;
        var tooMany = entries > (2 * ready) + ToleratedCancelledEntries;
        var tooLarge = _cancelledBytes > SweepCostPerEntry * entries;
        if (!tooMany && !tooLarge)
            return;
        _cancelledBytes = 0;
        _inOrder = new Queue<ReadyEntry>(_inOrder.Where(entry => entry.IsCurrent));
        foreach (var heap in _byAttempts.Values)
            Sweep(heap);
    }

    private static StoredDelivery? First(StoredDelivery? one, StoredDelivery? other)
    {
        if (one is null || other is null)
            return one ?? other;
        return other.Value.Rank < one.Value.Rank ? other : one;
    }

    private static StoredDelivery? Peek(PriorityQueue<ReadyEntry, long> heap)
    {
        while (heap.TryPeek(out var first, out _))
        {
            if (first.IsCurrent)
                return first.Delivery;
            heap.Dequeue();
        }
        return null;
    }

    private static void Sweep(PriorityQueue<ReadyEntry, long> heap)
    {
        var ready = heap.UnorderedItems.Where(item => item.Element.IsCurrent).ToList();
        heap.Clear();
        heap.EnqueueRange(ready);
    }

    private StoredDelivery? PeekInOrder()
    {
        while (_inOrder.TryPeek(out var first) && !first.IsCurrent)
            _inOrder.Dequeue();
        return _inOrder.TryPeek(out var head) ? head.Delivery : null;
    }
}
