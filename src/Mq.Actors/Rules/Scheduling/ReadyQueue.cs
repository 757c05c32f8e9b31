namespace Mq.Rules;

/// <summary>
/// A consumer's ready deliveries, lowest rank first. Most arrive in that order and go through a plain queue, so a
/// large backlog costs no more for each than a small one; the rest go through a heap.
/// </summary>
internal sealed class ReadyQueue
{
    private readonly PriorityQueue<StoredDelivery, long> _others = new();
    private Queue<StoredDelivery> _inOrder = [];
    private long _lastRank;

    public void Add(StoredDelivery delivery)
    {
        var rank = delivery.Rank;
        if (_inOrder.Count > 0 && rank < _lastRank)
        {
            _others.Enqueue(delivery, rank);
            return;
        }
        _inOrder.Enqueue(delivery);
        _lastRank = rank;
    }

    public StoredDelivery? Peek()
    {
        while (_inOrder.TryPeek(out var gone) && gone.Stage != Stage.Ready)
            _inOrder.Dequeue();
        while (_others.TryPeek(out var gone, out _) && gone.Stage != Stage.Ready)
            _others.Dequeue();
        StoredDelivery? first = _inOrder.TryPeek(out var head) ? head : null;
        return _others.TryPeek(out var other, out var rank) && (first is null || rank < head.Rank) ? other : first;
    }

    /// <summary>Removes what <see cref="Peek"/> has just returned.</summary>
    public void Remove(StoredDelivery first) => _ = _inOrder.TryPeek(out var head) && head == first ? _inOrder.Dequeue() : _others.Dequeue();

    /// <summary>Cancelled deliveries are passed over, not searched for; this drops them once they outnumber the rest.</summary>
    public void Sweep(int ready)
    {
        if (_inOrder.Count + _others.Count <= (2 * ready) + 16)
            return;
        _inOrder = new Queue<StoredDelivery>(_inOrder.Where(d => d.Stage == Stage.Ready));
        var others = _others.UnorderedItems.Where(item => item.Element.Stage == Stage.Ready).ToList();
        _others.Clear();
        _others.EnqueueRange(others);
    }
}
