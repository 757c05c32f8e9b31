namespace Mq.Rules;

/// <summary>The status of a running partition.</summary>
internal sealed class StatusReports(
    QueueSpec queue,
    QueueState state,
    LiveConsumers consumers,
    CapacityCheck capacity,
    Admission admission,
    RunCounters counters,
    RulesClock clock
)
{
    public QueueStatus Status() => Counts(clock.Now) with { Runs = [counters.Report()] };

    /// <summary>It only reads counters, so the metrics call it from their own thread.</summary>
    public QueueStatus Counts(long now) =>
        new()
        {
            Name = queue.Name,
            Partitions = queue.Partitions,
            Capacity = queue.Capacity,
            GroupCapacity = queue.GroupCapacity,
            Depth = capacity.Depth,
            Bytes = capacity.Bytes,
            MaxBytes = queue.MaxBytes,
            MaxMessageSize = queue.MaxMessageSize,
            WaitingProducers = admission.WaitingProducers,
            Accepted = state.NextNumber - 1,
            Completed = state.Totals.Completed,
            Unmatched = state.Totals.Unmatched,
            Cancelled = state.Totals.Cancelled,
            Dead = state.Dead,
            LatencySeconds = counters.LatencySeconds,
            Consumers = Array.ConvertAll(consumers.All, consumer => StatusOf(consumer, now)),
        };

    private static int RunningHandlers(LiveConsumer consumer)
    {
        var started = consumer
            .Offers.NewestFirst()
            .Count(attempt => attempt.Delivery.Stage == Stage.Offered && attempt.IsRunning);
        // An attempt whose outcome is on its way here still looks started, so the count is capped.
        return Math.Min(started, consumer.MaxRunning);
    }

    /// <summary>An offer that no handler has started is still ready.</summary>
    private static double? OldestReadySeconds(LiveConsumer consumer, long now)
    {
        var earliest = consumer.ReadyTimes.Earliest;
        foreach (var offer in consumer.Offers.NewestFirst())
        {
            if (!offer.IsRunning)
                earliest = Math.Min(earliest, offer.ReadySince);
        }
        return earliest == Micros.Never ? null : (double)Math.Max(0, now - earliest) / Micros.Second;
    }

    private ConsumerStatus StatusOf(LiveConsumer consumer, long now)
    {
        var spec = consumer.Spec;
        var totals = consumer.Stored.Totals;
        var breaker = consumer.Breaker;
        var runningHandlers = RunningHandlers(consumer);
        var delayed = consumer.Count(Stage.Delayed);
        var awaitingSignal = consumer.Count(Stage.AwaitingSignal);
        return new ConsumerStatus
        {
            Name = spec.Name,
            After = spec.After,
            RunOn = spec.RunOn,
            Pull = spec.Pull,
            Signal = spec.Signal,
            Concurrency = spec.Concurrency,
            GroupConcurrency = spec.GroupConcurrency,
            Paused = consumer.IsPaused,
            Absent = !consumer.IsPresent,
            BreakerOpen = breaker.IsOpenOrHeld(now),
            HeldUntil = breaker.NotBefore > now ? clock.TimeOfDay(breaker.NotBefore) : null,
            Succeeded = totals.Succeeded,
            Skipped = totals.Skipped,
            Failed = totals.Failed,
            Blocked = totals.Blocked,
            Retries = totals.Retries,
            Waiting = consumer.Count(Stage.Waiting) + consumer.Count(Stage.Parked) + delayed + awaitingSignal,
            Delayed = delayed,
            AwaitingSignal = awaitingSignal,
            HeldBack = consumer.IsPresent ? consumer.Keys.HeldBack : consumer.Count(Stage.Parked),
            Ready = consumer.Count(Stage.Ready) + consumer.Count(Stage.Offered) - runningHandlers,
            OldestReadySeconds = OldestReadySeconds(consumer, now),
            HeldByGroup = consumer.Ready.Capped,
            Running = consumer.Count(Stage.Leased) + runningHandlers,
            Retrying = consumer.Count(Stage.Retrying),
            WaitingWorkers = consumer.WaitingWorkers.Count,
        };
    }
}
