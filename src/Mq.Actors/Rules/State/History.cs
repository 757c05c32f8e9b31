namespace Mq.Rules;

/// <summary>What has happened to a message since its acceptance, newest first. Immutable, so a snapshot can share it.</summary>
internal sealed class History
{
    private const int Kept = 200;

    private readonly History? _earlier;
    private readonly MessageRecord _record;
    private readonly int _count;

    public History(History? earlier, MessageRecord record)
    {
        _earlier = earlier;
        _record = record;
        _count = (earlier?._count ?? 0) + 1;
        Bytes = (earlier?.Bytes ?? 0) + Sizes.Of(record);
    }

    /// <summary>The size of all its records.</summary>
    public int Bytes { get; }

    /// <summary>Adds a record. Far past the bound it drops the oldest that a later one of the same consumer supersedes.</summary>
    public static History Add(History? history, MessageRecord record, int deliveries)
    {
        history = new History(history, record);
        return history._count <= Kept + (Kept / 4) + deliveries + 1 ? history : history.Trimmed();
    }

    private History Trimmed()
    {
        var records = OldestFirst(this);
        var latest = records
            .GroupBy(r => (r as DeliveryRecord)?.Consumer)
            .Select(g => g.Last())
            .ToHashSet(ReferenceEqualityComparer.Instance);
        return records
            .Where((r, i) => i >= records.Length - Kept || latest.Contains(r))
            .Aggregate((History?)null, (h, r) => new History(h, r))!;
    }

    public static MessageRecord[] OldestFirst(History? history)
    {
        var records = new MessageRecord[history?._count ?? 0];
        for (; history is not null; history = history._earlier)
            records[history._count - 1] = history._record;
        return records;
    }
}
