namespace Mq.Rules;

/// <summary>
/// The status of a running partition. It only reads counters, so the metrics call it from their own thread.
/// </summary>
internal sealed class StatusReports(
    QueueSpec queue,
    QueueState state,
    LiveConsumers consumers,
    CapacityCheck capacity,
    Admission admission,
    DeliveryScheduler scheduler,
    RulesClock clock
)
{
    public QueueStatus Status() =>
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
            LatencySeconds = scheduler.LatencySeconds,
            Consumers = Array.ConvertAll(consumers.All, StatusOf),
        };

    private static int RunningHandlers(LiveConsumer consumer)
    {
        var started = consumer
            .Offers.NewestFirst()
            .Count(attempt => attempt.Delivery.Stage == Stage.Offered && attempt.IsRunning);
        // An attempt whose outcome is on its way here still looks started, so the count is capped.
        return Math.Min(started, consumer.MaxRunning);
    }

    private ConsumerStatus StatusOf(LiveConsumer consumer)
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
            BreakerOpen = breaker.IsOpenOrHeld(clock.Now),
            HeldUntil = breaker.NotBefore > clock.Now ? clock.TimeOfDay(breaker.NotBefore) : null,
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
            HeldByGroup = consumer.Ready.Capped,
            Running = consumer.Count(Stage.Leased) + runningHandlers,
            Retrying = consumer.Count(Stage.Retrying),
            WaitingWorkers = consumer.WaitingWorkers.Count,
        };
    }
}
