namespace Mq.Rules;

/// <summary>A queue's limits as declared; <see cref="QueueOptions"/> explains each. None is stored.</summary>
internal sealed record QueueSpec(string Name)
{
    public int Partition { get; init; }
    public int Partitions { get; init; } = 1;
    public int? Capacity { get; init; }
    public int? GroupCapacity { get; init; }
    public TimeSpan? ExpireAfter { get; init; }
    public long MaxBytes { get; init; }
    public int MaxMessageSize { get; init; }
    public int MaxWaiting { get; init; }

    /// <summary>Each partition has this whole limit, since a worker waits at all of them.</summary>
    public int MaxWaitingWorkers { get; init; }

    public int MaxDead { get; init; }
    public long DedupeWindow { get; init; }
    public int MaxDedupeKeys { get; init; }
    public bool StrictOrder { get; init; }
    public bool SkipBackoff { get; init; }
    public bool HasSource { get; init; }

    /// <summary>In a partition's share, only those that the partition runs.</summary>
    public IReadOnlyList<ScheduleSpec> Schedules { get; init; } = [];

    /// <summary>How many attempts a consumer is offered beyond those it can run at once.</summary>
    public int Lookahead { get; init; } = 1024;

    /// <summary>Records of about this many bytes close a commit.</summary>
    public int CommitBytes { get; init; } = 1 << 20;

    /// <summary>The fewest bytes of journal between two snapshots.</summary>
    public long MinBytesBetweenSnapshots { get; init; } = 16 << 20;

    /// <summary>A recovery reads so many bytes of journal in a few seconds.</summary>
    public long QuicklyReplayedBytes { get; init; } = 128 << 20;

    public bool IsHandOff => Capacity == 0;

    /// <summary>How many of so many dead letters are beyond max-dead, and so keep their slots.</summary>
    public int SlotsKeptBy(int deadLetters) => Math.Max(0, deadLetters - MaxDead);

    /// <summary>
    /// Returns one partition's share of these limits. The shares add up to the whole, and the last is the smallest.
    /// </summary>
    public QueueSpec ShareOf(int partition)
    {
        // If producers may wait at all, one may wait at each partition, even if that adds up to more than the whole.
        var minWaiting = Math.Min(MaxWaiting, 1);
        return this with
        {
            Partition = partition,
            Capacity = Capacity is null ? null : (int)Share(Capacity.Value),
            GroupCapacity = GroupCapacity is null ? null : (int)Share(GroupCapacity.Value),
            MaxBytes = Share(MaxBytes),
            MaxWaiting = Math.Max(minWaiting, (int)Share(MaxWaiting)),
            MaxDead = (int)Share(MaxDead),
            MaxDedupeKeys = (int)Share(MaxDedupeKeys),
            Schedules = [.. Schedules.Where(one => ScheduleSpec.PartitionOf(one.Name, Partitions) == partition)],
        };

        long Share(long whole)
        {
            var (share, remainder) = Math.DivRem(whole, Partitions);
            return partition < remainder ? share + 1 : share;
        }
    }
}
