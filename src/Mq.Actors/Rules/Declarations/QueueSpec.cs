namespace Mq.Rules;

/// <summary>A queue's limits as declared; <see cref="QueueOptions"/> explains each. None is stored.</summary>
internal sealed record QueueSpec(string Name)
{
    public int Partition { get; init; }
    public int? Capacity { get; init; }
    public long MaxBytes { get; init; }
    public int MaxMessageSize { get; init; }
    public int MaxWaiting { get; init; }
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
}
