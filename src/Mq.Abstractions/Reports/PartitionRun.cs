namespace Mq;

/// <summary>
/// What one partition has done since it last started. A recovery, or a move to another node, begins a new run.
/// </summary>
internal sealed class PartitionRun
{
    /// <summary>
    /// A random number. Two readings may be subtracted from each other only if it is the same in both.
    /// </summary>
    public long Id { get; init; }

    /// <summary>How long the run has lasted.</summary>
    public double Seconds { get; init; }

    /// <summary>The number of messages accepted.</summary>
    public long Accepted { get; init; }

    /// <summary>The number of attempts that have failed, whether or not another followed.</summary>
    public long FailedAttempts { get; init; }

    /// <summary>The number of times that a message has become a dead letter.</summary>
    public long Died { get; init; }

    /// <summary>
    /// The number of messages completed, by the microseconds from acceptance to completion. Those are rounded by at
    /// most 3.2%, in the same way everywhere, so the counts of several runs can be added.
    /// </summary>
    public required IReadOnlyDictionary<long, long> Latencies { get; init; }

    /// <summary>By name, each consumer that has ended an attempt.</summary>
    public required IReadOnlyDictionary<string, AttemptTimes> Consumers { get; init; }
}

/// <summary>Where the time of a consumer's attempts has gone. An attempt is counted when it ends.</summary>
internal readonly struct AttemptTimes
{
    /// <summary>The number of attempts, including those that postponed their delivery.</summary>
    public long Count { get; init; }

    /// <summary>The time from being ready to being started, summed over the attempts.</summary>
    public double WaitingSeconds { get; init; }

    /// <summary>The time from start to end, summed over the attempts.</summary>
    public double RunningSeconds { get; init; }

    internal AttemptTimes Plus(AttemptTimes other) =>
        new()
        {
            Count = Count + other.Count,
            WaitingSeconds = WaitingSeconds + other.WaitingSeconds,
            RunningSeconds = RunningSeconds + other.RunningSeconds,
        };

    /// <summary>A consumer that was removed and added again counts from zero, so then all of this is new.</summary>
    internal AttemptTimes Since(AttemptTimes earlier)
    {
        var growth = new AttemptTimes
        {
            Count = Count - earlier.Count,
            WaitingSeconds = WaitingSeconds - earlier.WaitingSeconds,
            RunningSeconds = RunningSeconds - earlier.RunningSeconds,
        };
        var hasFallen = growth.Count < 0 || growth.WaitingSeconds < 0 || growth.RunningSeconds < 0;
        return hasFallen ? this : growth;
    }
}
