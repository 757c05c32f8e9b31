namespace Mq;

/// <summary>A consumer at one moment.</summary>
public sealed record ConsumerStatus
{
    /// <summary>The consumer's name.</summary>
    public required string Name { get; init; }

    /// <summary>The names of its direct dependencies.</summary>
    public required IReadOnlyList<string> After { get; init; }

    /// <summary>Which outcomes of its dependencies start it.</summary>
    public RunOn RunOn { get; init; }

    /// <summary>True if workers take its deliveries, and false if it has a handler or waits for signals.</summary>
    public bool Pull { get; init; }

    /// <summary>True if it runs nothing, and each of its deliveries ends with a signal.</summary>
    public bool Signal { get; init; }

    /// <summary>Its limit on running handlers or open leases.</summary>
    public int Concurrency { get; init; }

    /// <summary>
    /// Its limit on the running deliveries of one group, summed over the partitions; null if it has none.
    /// </summary>
    public int? GroupConcurrency { get; init; }

    /// <summary>True if it starts nothing until it is resumed.</summary>
    public bool Paused { get; init; }

    /// <summary>
    /// True if the store knows it, but it has not been declared since the start. Its deliveries wait.
    /// </summary>
    public bool Absent { get; init; }

    /// <summary>
    /// True if its circuit breaker lets it start only probes, or is keeping a pause that the service behind it asked
    /// for.
    /// </summary>
    public bool BreakerOpen { get; init; }

    /// <summary>The time before which its circuit breaker lets it start nothing.</summary>
    public DateTimeOffset? HeldUntil { get; init; }

    /// <summary>The total of deliveries that succeeded.</summary>
    public long Succeeded { get; init; }

    /// <summary>The total of deliveries that were skipped.</summary>
    public long Skipped { get; init; }

    /// <summary>The total of deliveries whose last attempt failed.</summary>
    public long Failed { get; init; }

    /// <summary>The total of deliveries blocked by a failed dependency.</summary>
    public long Blocked { get; init; }

    /// <summary>The total of failed attempts that were to be followed by another.</summary>
    public long Retries { get; init; }

    /// <summary>
    /// The number of deliveries held back by a dependency, a delay, a postponement, a signal or their key.
    /// </summary>
    public int Waiting { get; init; }

    /// <summary>How many of <see cref="Waiting"/> wait for a time: a delay or a postponement.</summary>
    public int Delayed { get; init; }

    /// <summary>How many of <see cref="Waiting"/> wait for nothing but their signal.</summary>
    public int AwaitingSignal { get; init; }

    /// <summary>
    /// How many of <see cref="Waiting"/> wait for this consumer itself, because it is absent, or is not done with an
    /// earlier message of their key that it could run.
    /// </summary>
    public int HeldBack { get; init; }

    /// <summary>The number of deliveries that wait only for this consumer.</summary>
    public int Ready { get; init; }

    /// <summary>
    /// For how long the oldest of <see cref="Ready"/> has been ready, or null if none is. It can be too high by 10 ms
    /// or by 1%, whichever is more.
    /// </summary>
    public double? OldestReadySeconds { get; init; }

    /// <summary>How many of <see cref="Ready"/> belong to groups that are at <see cref="GroupConcurrency"/>.</summary>
    public int HeldByGroup { get; init; }

    /// <summary>The number of deliveries that a handler or a worker has now.</summary>
    public int Running { get; init; }

    /// <summary>The number of deliveries that are waiting for a retry.</summary>
    public int Retrying { get; init; }

    /// <summary>The number of workers that are waiting for a delivery.</summary>
    public int WaitingWorkers { get; init; }
}
