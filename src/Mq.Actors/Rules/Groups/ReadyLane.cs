namespace Mq.Rules;

/// <summary>One group's ready deliveries of one priority, oldest first.</summary>
internal sealed class ReadyLane(ConsumerGroup group, int priority, ReadyLane? sibling) : TurnTaker<ReadyLane>
{
    // Where groups are many, most never have a second delivery ready, and so need no queue.
    private StoredDelivery _only;
    private ReadyQueue? _queue;

    public ConsumerGroup Group => group;
    public int Priority => priority;

    /// <summary>The group's lane for another priority.</summary>
    public ReadyLane? Sibling => sibling;

    public int Count { get; private set; }

    /// <summary>It must not be empty.</summary>
    public StoredDelivery First => _queue is null ? _only : _queue.Peek()!.Value;

    /// <inheritdoc cref="First"/>
    public StoredDelivery LeastAttempted => _queue is null ? _only : _queue.PeekLeastAttempted()!.Value;

    public void Add(StoredDelivery delivery)
    {
        if (_queue is null && Count == 1)
        {
            _queue = new ReadyQueue();
            _queue.Add(_only);
            _only = default;
        }
        if (_queue is null)
            _only = delivery;
        else
            _queue.Add(delivery);
        Count++;
    }

    /// <summary>Removes what <see cref="First"/> or <see cref="LeastAttempted"/> has just returned.</summary>
    public void Remove(StoredDelivery delivery)
    {
        Count--;
        _only = default;
        _queue?.Remove(delivery);
    }

    public void OnCancelled(StoredDelivery delivery)
    {
        Count--;
        _only = default;
        _queue?.OnCancelled(Count, delivery.Message.Size);
    }
}
