namespace Mq.Rules;

/// <summary>
/// For each key, one consumer's unfinished deliveries in acceptance order. Only the first of each may run.
/// </summary>
internal sealed class KeyQueues
{
    private const string KeyOfAll = "";

    private readonly Dictionary<string, KeyQueue> _queues = [];

    /// <summary>All messages count as having one key.</summary>
    public bool IsStrict { get; set; }

    /// <summary>
    /// How many deliveries wait only for their key, behind one that is ready, running or in a backoff. Those behind
    /// one that waits for a dependency, a time or a signal are not this consumer's backlog.
    /// </summary>
    public int HeldBack { get; private set; }

    public static void OnMoved(StoredDelivery delivery, Stage before)
    {
        if (delivery.KeyQueueNode?.List is KeyQueue queue)
            queue.Recount(before, delivery.Stage);
    }

    /// <summary>Whether the delivery counts in <see cref="HeldBack"/>.</summary>
    public static bool IsHeldBack(StoredDelivery delivery) =>
        delivery.Stage == Stage.Parked && delivery.KeyQueueNode?.List is KeyQueue { FirstIsAtConsumer: true };

    /// <summary>Gives its key no runs until this delivery, and all before it, have ended.</summary>
    public static void RunAloneUpTo(StoredDelivery delivery)
    {
        if (delivery.KeyQueueNode is { List: KeyQueue queue } node)
            queue.LastToRunAlone = node;
    }

    /// <summary>Whether the first of a key must do without a run.</summary>
    public static bool RunsAlone(StoredDelivery first) =>
        first.KeyQueueNode?.List is KeyQueue { LastToRunAlone: not null };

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
            queue = new KeyQueue(this);
            _queues.Add(key, queue);
        }
        delivery.KeyQueueNode = queue.AddLast(delivery);
        queue.Recount(before: Stage.None, after: delivery.Stage);
    }

    /// <summary>Returns the delivery that this makes the first of its key, if any.</summary>
    public StoredDelivery? Leave(StoredDelivery delivery)
    {
        var node = delivery.KeyQueueNode;
        if (node?.List is not KeyQueue queue)
            return null;
        var wasFirst = node.Previous is null;
        if (queue.LastToRunAlone == node)
            queue.LastToRunAlone = node.Previous;
        queue.Remove(node);
        delivery.KeyQueueNode = null;
        queue.Recount(before: delivery.Stage, after: Stage.None);
        if (queue.First is not null)
            return wasFirst ? queue.First.Value : null;

        // The queue may be that of a consumer that was removed, and has been added again since.
        var key = KeyOf(delivery.Message.Content);
        if (key is not null && _queues.GetValueOrDefault(key) == queue)
            _queues.Remove(key);
        return null;
    }

    private string? KeyOf(Message message) => IsStrict ? KeyOfAll : message.Key;

    private sealed class KeyQueue(KeyQueues owner) : LinkedList<StoredDelivery>
    {
        private int _parked;
        private int _heldBack;

        public LinkedListNode<StoredDelivery>? LastToRunAlone { get; set; }

        public bool FirstIsAtConsumer =>
            First?.Value.Stage is Stage.Ready or Stage.Offered or Stage.Leased or Stage.Retrying;

        /// <summary>
        /// Keeps <see cref="HeldBack"/> right after one delivery has changed its stage, joined or left.
        /// </summary>
        public void Recount(Stage before, Stage after)
        {
            if (before == Stage.Parked)
                _parked--;
            if (after == Stage.Parked)
                _parked++;
            var heldBack = FirstIsAtConsumer ? _parked : 0;
            owner.HeldBack += heldBack - _heldBack;
            _heldBack = heldBack;
        }
    }
}
