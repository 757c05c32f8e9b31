namespace Mq;

/// <summary>A queue at one moment. Totals count from the store's creation.</summary>
public sealed record QueueStatus
{
    /// <summary>The queue's name.</summary>
    public required string Name { get; init; }

    /// <summary>How many partitions share its capacity. A batch must fit one.</summary>
    public int Partitions { get; init; } = 1;

    /// <summary>Null when unbounded.</summary>
    public int? Capacity { get; init; }

    /// <summary>Slots in use: unfinished messages, and dead letters past the limit on those.</summary>
    public int Depth { get; init; }

    /// <summary>Free slots; null when unbounded.</summary>
    public int? Remaining => Capacity is { } capacity ? Math.Max(0, capacity - Depth) : null;

    /// <summary>Bytes counted against <see cref="MaxBytes"/>.</summary>
    public long Bytes { get; init; }

    /// <summary>The limit on <see cref="Bytes"/>.</summary>
    public long MaxBytes { get; init; }

    /// <summary>The largest body that the queue accepts.</summary>
    public int MaxMessageSize { get; init; }

    /// <summary>Publishes that wait for room.</summary>
    public int WaitingProducers { get; init; }

    /// <summary>Total messages accepted.</summary>
    public long Accepted { get; init; }

    /// <summary>Total messages completed, unmatched ones too.</summary>
    public long Completed { get; init; }

    /// <summary>Total messages that no consumer matched.</summary>
    public long Unmatched { get; init; }

    /// <summary>Total messages cancelled or withdrawn.</summary>
    public long Cancelled { get; init; }

    /// <summary>Dead letters held now.</summary>
    public int Dead { get; init; }

    /// <summary>Acceptance to completion, summed since the queue started. Its growth over that of <see cref="Completed"/> is the mean latency.</summary>
    public double LatencySeconds { get; init; }

    /// <summary>In dependency order.</summary>
    public required IReadOnlyList<ConsumerStatus> Consumers { get; init; }

    /// <summary>The consumers that deliveries wait for, with the largest backlog first. That one is the bottleneck.</summary>
    public IReadOnlyList<Backlog> Backlogs() =>
        [
            .. Consumers
                .Select(consumer => Backlog.Of(consumer, Consumers))
                .Where(backlog => backlog.Deliveries > 0)
                .OrderByDescending(backlog => backlog.Deliveries),
        ];
}

/// <summary>A consumer at one moment.</summary>
public sealed record ConsumerStatus
{
    /// <summary>The consumer's name.</summary>
    public required string Name { get; init; }

    /// <summary>Its direct dependencies.</summary>
    public required IReadOnlyList<string> After { get; init; }

    /// <summary>Which outcomes of those start it.</summary>
    public RunOn RunOn { get; init; }

    /// <summary>Workers take its deliveries.</summary>
    public bool Pull { get; init; }

    /// <summary>Its limit on running handlers or open leases.</summary>
    public int Concurrency { get; init; }

    /// <summary>It starts nothing until resumed.</summary>
    public bool Paused { get; init; }

    /// <summary>The store knows it but this run has not declared it. Its deliveries wait.</summary>
    public bool Absent { get; init; }

    /// <summary>Its circuit breaker lets it start only probes, or keeps a pause that its receiver asked for.</summary>
    public bool BreakerOpen { get; init; }

    /// <summary>Its breaker lets it start nothing before this.</summary>
    public DateTimeOffset? HeldUntil { get; init; }

    /// <summary>Total deliveries that succeeded.</summary>
    public long Succeeded { get; init; }

    /// <summary>Total deliveries skipped.</summary>
    public long Skipped { get; init; }

    /// <summary>Total deliveries whose last attempt failed.</summary>
    public long Failed { get; init; }

    /// <summary>Total deliveries blocked by a failed dependency.</summary>
    public long Blocked { get; init; }

    /// <summary>Total failed attempts that were to be followed by another.</summary>
    public long Retries { get; init; }

    /// <summary>Deliveries held by a dependency, a delay, a postponement or their key.</summary>
    public int Waiting { get; init; }

    /// <summary>Deliveries that wait only for this consumer.</summary>
    public int Ready { get; init; }

    /// <summary>Deliveries with a handler or a worker.</summary>
    public int Running { get; init; }

    /// <summary>Deliveries in a backoff.</summary>
    public int Retrying { get; init; }

    /// <summary>Workers that wait for a delivery.</summary>
    public int WaitingWorkers { get; init; }
}
