using System.Text.Json.Serialization;

namespace Mq;

/// <summary>A queue at one moment. Totals count from the store's creation.</summary>
public sealed record QueueStatus
{
    /// <summary>The queue's name.</summary>
    public required string Name { get; init; }

    /// <summary>How many partitions share its capacity. A batch must fit in one partition.</summary>
    public int Partitions { get; init; } = 1;

    /// <summary>How many unfinished messages the queue can hold, or null if it is unbounded.</summary>
    public int? Capacity { get; init; }

    /// <summary>How many unfinished messages one group can have, or null if it has no limit of its own.</summary>
    public int? GroupCapacity { get; init; }

    /// <summary>
    /// The ten groups that use the most room, with those that are full first; or null if no message has a group.
    /// </summary>
    public IReadOnlyList<GroupStatus>? LargestGroups { get; init; }

    /// <summary>
    /// How much of the capacity is in use. Unfinished messages count, and so do dead letters beyond
    /// <c>QueueOptions.MaxDead</c>.
    /// </summary>
    public int Depth { get; init; }

    /// <summary>How much of the capacity is free, or null if the queue is unbounded.</summary>
    public int? Remaining => Capacity is null ? null : Math.Max(0, Capacity.Value - Depth);

    /// <summary>The bytes that count against <see cref="MaxBytes"/>.</summary>
    public long Bytes { get; init; }

    /// <summary>The limit on <see cref="Bytes"/>.</summary>
    public long MaxBytes { get; init; }

    /// <summary>The size in bytes of the largest body that the queue accepts.</summary>
    public int MaxMessageSize { get; init; }

    /// <summary>The number of publishes that are waiting for room.</summary>
    public int WaitingProducers { get; init; }

    /// <summary>The total of messages accepted.</summary>
    public long Accepted { get; init; }

    /// <summary>The total of messages completed, including unmatched ones.</summary>
    public long Completed { get; init; }

    /// <summary>The total of messages that no consumer matched.</summary>
    public long Unmatched { get; init; }

    /// <summary>The total of messages cancelled or withdrawn.</summary>
    public long Cancelled { get; init; }

    /// <summary>The number of dead letters that the queue holds now.</summary>
    public int Dead { get; init; }

    /// <summary>
    /// The time from acceptance to completion, summed over all messages since the queue started. Its growth, divided by
    /// the growth of <see cref="Completed"/>, is the mean latency.
    /// </summary>
    public double LatencySeconds { get; init; }

    /// <summary>
    /// What each partition has done since it last started, in their order. It is empty in a status that came over HTTP.
    /// </summary>
    [JsonInclude]
    internal IReadOnlyList<PartitionRun> Runs { get; init; } = [];

    /// <summary>The names of the queue's message types, or null if it declares none.</summary>
    public IReadOnlyList<string>? Types { get; init; }

    /// <summary>The queue's consumers, in dependency order.</summary>
    public required IReadOnlyList<ConsumerStatus> Consumers { get; init; }

    /// <summary>The queue's schedules, by name.</summary>
    public IReadOnlyList<ScheduleStatus> Schedules { get; init; } = [];

    /// <summary>
    /// Returns the backlog of each consumer that has one, largest first. The first is the bottleneck.
    /// </summary>
    public IReadOnlyList<Backlog> Backlogs()
    {
        var backlogs = Consumers
            .Select(Backlog.Of)
            .Where(backlog => backlog.Deliveries > 0)
            .OrderByDescending(backlog => backlog.Deliveries);
        return [.. backlogs];
    }
}
