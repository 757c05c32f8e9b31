namespace Mq;

/// <summary>One group of a queue at one moment.</summary>
public sealed record GroupStatus
{
    /// <summary>The group's name.</summary>
    public required string Name { get; init; }

    /// <summary>How much of <see cref="QueueStatus.GroupCapacity"/> it uses: mostly, its unfinished messages.</summary>
    public int Depth { get; init; }

    /// <summary>The number of its dead letters.</summary>
    public int Dead { get; init; }

    /// <summary>
    /// The number of waiting publishes with a message of it. It is counted only where a group can hold one.
    /// </summary>
    public int WaitingProducers { get; init; }

    /// <summary>True if it takes no more messages, in at least one partition.</summary>
    public bool Full { get; init; }
}
