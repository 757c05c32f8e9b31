namespace Mq.Rules;

/// <summary>
/// What has happened to a message since its acceptance, as a linked list. It is immutable, so a snapshot can share it.
/// </summary>
internal sealed class History
{
    private const int KeptRecords = 200;

    // Trimming copies the list, so it waits until there is this much to drop.
    private const int Slack = KeptRecords / 4;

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

    /// <summary>
    /// Adds a record. Far past the bound it drops the oldest that a later one of the same consumer supersedes.
    /// </summary>
    public static History Add(History? history, MessageRecord record, int deliveries)
    {
        history = new History(history, record);
        // The latest record of each delivery, and of the message itself, is never dropped.
        var maxRecords = KeptRecords + Slack + deliveries + 1;
        return history._count <= maxRecords ? history : history.Trimmed();
    }

    public static MessageRecord[] OldestFirst(History? history)
    {
        var records = new MessageRecord[history?._count ?? 0];
        while (history is not null)
        {
            records[history._count - 1] = history._record;
            history = history._earlier;
        }
        return records;
    }

    public static IEnumerable<MessageRecord> NewestFirst(History? history)
    {
        for (; history is not null; history = history._earlier)
            yield return history._record;
    }

    private History Trimmed()
    {
        var records = OldestFirst(this);
        var byConsumer = records.GroupBy(record => (record as DeliveryRecord)?.Consumer);
        var latest = byConsumer.Select(group => group.Last()).ToHashSet(ReferenceEqualityComparer.Instance);
        History? trimmed = null;
        for (var i = 0; i < records.Length; i++)
        {
            var isRecent = i >= records.Length - KeptRecords;
            if (isRecent || latest.Contains(records[i]))
                trimmed = new History(trimmed, records[i]);
        }
        return trimmed!;
    }
}
