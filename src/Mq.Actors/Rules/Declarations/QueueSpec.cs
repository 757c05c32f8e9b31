namespace Mq.Rules;

/// <summary>A queue's limits as declared; <see cref="QueueOptions"/> explains each. None is stored.</summary>
internal sealed record QueueSpec(string Name)
{
    public int Partition { get; init; }
    public int Partitions { get; init; } = 1;
    public int? Capacity { get; init; }
    public long MaxBytes { get; init; }
    public int MaxMessageSize { get; init; }
    public int MaxWaiting { get; init; }

    /// <summary>Not shared among partitions, since a worker waits at all of them.</summary>
    public int MaxWaitingWorkers { get; init; }

    public int MaxDead { get; init; }
    public long DedupeWindow { get; init; }
    public int MaxDedupeKeys { get; init; }
    public bool StrictOrder { get; init; }
    public bool SkipBackoff { get; init; }

    /// <summary>How many attempts a consumer is offered beyond those it can run at once.</summary>
    public int Lookahead { get; init; } = 1024;

    /// <summary>Records of about this many bytes close a commit.</summary>
    public int CommitBytes { get; init; } = 1 << 20;

    /// <summary>The least journal between two snapshots.</summary>
    public long SnapshotBytes { get; init; } = 16 << 20;

    public bool IsHandOff => Capacity == 0;

    /// <summary>One partition's share of these limits. The shares add up to the whole, and the last is the smallest.</summary>
    public QueueSpec ShareOf(int partition)
    {
        return this with
        {
            Partition = partition,
            Capacity = Capacity is { } capacity ? (int)Share(capacity) : null,
            MaxBytes = Share(MaxBytes),
            MaxWaiting = Math.Max(Math.Min(MaxWaiting, 1), (int)Share(MaxWaiting)),
            MaxDead = (int)Share(MaxDead),
            MaxDedupeKeys = (int)Share(MaxDedupeKeys),
        };

        long Share(long whole) => (whole / Partitions) + (partition < whole % Partitions ? 1 : 0);
    }
}
