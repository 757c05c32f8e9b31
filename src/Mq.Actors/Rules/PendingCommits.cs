namespace Mq.Rules;

/// <summary>
/// Records for one commit, and the effects that must wait until it is on disk. The rules act on their records at once;
/// holding every effect back like this is what keeps an unflushed fact from ever being seen.
/// </summary>
internal sealed class Batch(Batch? previous = null)
{
    // Under load one batch is much like the last.
    public List<Record> Records { get; } = new(Math.Min(4096, previous?.Records.Count ?? 0));
    public List<Attempt> Offers { get; } = new(Math.Min(4096, previous?.Offers.Count ?? 0));
    public List<Attempt> Interruptions { get; } = [];
    public List<Command> Answers { get; } = [];
    public List<LiveConsumer> Retired { get; } = [];
    public List<EndedLease> EndedLeases { get; } = [];
    public List<string> Warnings { get; } = [];

    /// <summary>Pauses that receivers asked for, which the queue's other partitions must keep too.</summary>
    public List<Hold> Holds { get; } = [];

    public long Bytes { get; set; }

    /// <summary>The part of <see cref="Bytes"/> that is a snapshot's.</summary>
    public long SnapshotBytes { get; set; }

    public bool HasErrors { get; set; }

    public bool IsEmpty => Records.Count + Offers.Count + Interruptions.Count + Answers.Count == 0;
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

/// <summary>What the rules have decided and the actor has not yet taken.</summary>
internal sealed class Output(int commitBytes)
{
    private readonly Queue<Batch> _closed = [];

    public Batch Open { get; private set; } = new();

    /// <summary>Answers that reveal nothing stored, and so need not wait for a commit.</summary>
    public List<Command> Immediate { get; } = [];

    public bool IsBacklogged => _closed.Count > 0;

    public bool IsFull => Open.Bytes >= commitBytes;

    /// <summary>Returns the record's size.</summary>
    public int Add(Record record)
    {
        var bytes = Sizes.Of(record);
        Open.Records.Add(record);
        Open.HasErrors |= AuditEntries.IsError(record);
        Open.Bytes += bytes;
        return bytes;
    }

    /// <summary>Marks a point at which a crash may part what came before from what follows.</summary>
    public void MayCut()
    {
        if (IsFull)
            Cut();
    }

    public void Cut()
    {
        if (Open.IsEmpty)
            return;
        _closed.Enqueue(Open);
        Open = new Batch(Open);
    }

    public Batch? Take()
    {
        if (_closed.Count == 0)
            Cut();
        return _closed.TryDequeue(out var batch) ? batch : null;
    }
}
