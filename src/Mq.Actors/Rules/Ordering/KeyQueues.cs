namespace Mq.Rules;

/// <summary>For each key, one consumer's unfinished deliveries in acceptance order. Only the first may run.</summary>
internal sealed class KeyQueues
{
    private readonly Dictionary<string, LinkedList<StoredDelivery>> _lines = [];

    public bool Strict { get; set; }

    public bool IsFree(Message message) => KeyOf(message) is not { } key || !_lines.ContainsKey(key);

    public void Join(StoredDelivery delivery)
    {
        if (delivery.KeyQueueNode is not null || KeyOf(delivery.Message.Content) is not { } key)
            return;
        if (!_lines.TryGetValue(key, out var line))
            _lines.Add(key, line = []);
        delivery.KeyQueueNode = line.AddLast(delivery);
    }

    /// <summary>Returns the delivery whose turn this makes it, if any.</summary>
    public StoredDelivery? Leave(StoredDelivery delivery)
    {
        if (delivery.KeyQueueNode is not { List: { } line } place)
            return null;
        var next = place.Previous is null ? place.Next?.Value : null;
        line.Remove(place);
        delivery.KeyQueueNode = null;
        // The line may be that of a consumer that was removed, and has been added again since.
        if (line.Count == 0 && KeyOf(delivery.Message.Content) is { } key && _lines.GetValueOrDefault(key) == line)
            _lines.Remove(key);
        return next;
    }

    private string? KeyOf(Message message) => Strict ? "" : message.Key;
}
