namespace Mq.Rules;

/// <summary>
/// For each key, one consumer's unfinished deliveries in acceptance order. Only the first of each may run.
/// </summary>
internal sealed class KeyQueues
{
    private const string KeyOfAll = "";

    private readonly Dictionary<string, LinkedList<StoredDelivery>> _queues = [];

    /// <summary>All messages count as having one key.</summary>
    public bool IsStrict { get; set; }

    public bool IsFree(Message message)
    {
        var key = KeyOf(message);
        return key is null || !_queues.ContainsKey(key);
    }

    public void Join(StoredDelivery delivery)
    {
        var key = KeyOf(delivery.Message.Content);
        if (key is null || delivery.KeyQueueNode is not null)
            return;
        if (!_queues.TryGetValue(key, out var queue))
        {
            queue = [];
            _queues.Add(key, queue);
        }
        delivery.KeyQueueNode = queue.AddLast(delivery);
    }

    /// <summary>Returns the delivery that this makes the first of its key, if any.</summary>
    public StoredDelivery? Leave(StoredDelivery delivery)
    {
        var node = delivery.KeyQueueNode;
        if (node?.List is not { } queue)
            return null;
        var wasFirst = node.Previous is null;
        queue.Remove(node);
        delivery.KeyQueueNode = null;
        if (queue.First is not null)
            return wasFirst ? queue.First.Value : null;

        // The queue may be that of a consumer that was removed, and has been added again since.
        var key = KeyOf(delivery.Message.Content);
        if (key is not null && _queues.GetValueOrDefault(key) == queue)
            _queues.Remove(key);
        return null;
    }

    private string? KeyOf(Message message) => IsStrict ? KeyOfAll : message.Key;
}
