namespace Mq.Rules;

/// <summary>A signal consumer's deliveries that have a key and can still be given a signal, by key and age.</summary>
internal sealed class SignalIndex
{
    private readonly SortedSet<Entry> _entries = [];

    public void Add(StoredDelivery delivery)
    {
        if (delivery.Message.Content.Key is { } key && Signals.IsOpen(delivery))
            _entries.Add(new Entry(key, delivery.Message.Id.Number));
    }

    public void Remove(StoredDelivery delivery)
    {
        if (delivery.Message.Content.Key is { } key)
            _entries.Remove(new Entry(key, delivery.Message.Id.Number));
    }

    /// <summary>The number of the oldest message of that key, if there is one.</summary>
    public long? OldestOf(string key)
    {
        var oldest = _entries.GetViewBetween(new Entry(key, 0), new Entry(key, long.MaxValue)).Min;
        return oldest == default ? null : oldest.Number;
    }

    private readonly record struct Entry(string Key, long Number) : IComparable<Entry>
    {
        public int CompareTo(Entry other)
        {
            var byKey = string.CompareOrdinal(Key, other.Key);
            return byKey != 0 ? byKey : Number.CompareTo(other.Number);
        }
    }
}
