namespace Mq.Rules;

/// <summary>
/// The records of one group commit, and the effects that must wait until it is on disk. The rules act on their records
/// at once. Holding every effect back like this is what keeps an unflushed fact from ever being seen.
/// </summary>
internal sealed class PendingCommit(PendingCommit? previous = null)
{
    private const int MaxPreallocated = 4096;

    // Under load one commit is much like the last, so its lists start at that size.
    public List<Record> Records { get; } = new(Math.Min(MaxPreallocated, previous?.Records.Count ?? 0));

    /// <summary>Attempts to send to their consumers' actors.</summary>
    public List<Attempt> Offers { get; } = new(Math.Min(MaxPreallocated, previous?.Offers.Count ?? 0));

    /// <summary>Attempts whose handlers' tokens are to be cancelled.</summary>
    public List<Attempt> Interruptions { get; } = [];

    /// <summary>Commands whose callers are to be answered.</summary>
    public List<Command> Answers { get; } = new(Math.Min(MaxPreallocated, previous?.Answers.Count ?? 0));

    public List<LiveConsumer> RemovedConsumers { get; } = [];
    public List<EndedLease> EndedLeases { get; } = [];
    public List<string> Warnings { get; } = [];

    /// <summary>What the handlers of its failed attempts threw, for the log. It is null if there are none.</summary>
    public Dictionary<(MessageId Id, string Consumer), Exception>? Exceptions { get; private set; }

    /// <summary>Pauses that receivers asked for, which the queue's other partitions must keep too.</summary>
    public List<Hold> Holds { get; } = [];

    /// <summary>The estimated size of the records.</summary>
    public long Bytes { get; private set; }

    /// <summary>The part of <see cref="Bytes"/> that belongs to a snapshot.</summary>
    public long BytesOfSnapshot { get; private set; }

    /// <summary>One of the records is an error in the audit log.</summary>
    public bool HasErrors { get; private set; }

    /// <summary>The queue's time when the commit was handed over.</summary>
    public long Time { get; private set; }

    /// <summary>What to add to the queue's time to get the time of day.</summary>
    public long Skew { get; private set; }

    public bool IsEmpty => Records.Count + Offers.Count + Interruptions.Count + Answers.Count == 0;

    /// <summary>Returns the record's size.</summary>
    public int Add(Record record)
    {
        var bytes = Sizes.Of(record);
        Records.Add(record);
        Bytes += bytes;
        HasErrors |= AuditEntries.IsError(record);
        return bytes;
    }

    /// <summary>Returns the record's size.</summary>
    public int AddToSnapshot(Record record)
    {
        var bytes = Add(record);
        BytesOfSnapshot += bytes;
        return bytes;
    }

    public void AddException(MessageId id, string consumer, Exception thrown)
    {
        Exceptions ??= [];
        Exceptions[(id, consumer)] = thrown;
    }

    public void Stamp(RulesClock clock)
    {
        Time = clock.Now;
        Skew = clock.Skew;
    }
}

/// <summary>A worker's attempt, for telemetry. It succeeded if there is no error.</summary>
internal readonly record struct EndedLease(
    StoredDelivery Delivery,
    int Attempt,
    long Started,
    long Ended,
    string? Error,
    bool Expired
);
