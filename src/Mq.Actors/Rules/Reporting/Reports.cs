namespace Mq.Rules;

/// <summary>Answers questions about a running queue.</summary>
internal sealed class Reports(Books books, Room room, Admission admission, Flow flow)
{
    public QueueStatus Status() =>
        new()
        {
            Name = books.Queue.Name,
            Partitions = books.Queue.Partitions,
            Capacity = books.Queue.Capacity,
            Depth = room.Depth,
            Bytes = room.Bytes,
            MaxBytes = books.Queue.MaxBytes,
            MaxMessageSize = books.Queue.MaxMessageSize,
            WaitingProducers = admission.WaitingProducers,
            Accepted = books.State.NextNumber - 1,
            Completed = books.State.Totals.Completed,
            Unmatched = books.State.Totals.Unmatched,
            Cancelled = books.State.Totals.Cancelled,
            Dead = books.State.Dead,
            LatencySeconds = flow.LatencySeconds,
            Consumers = Array.ConvertAll(books.Lanes.All, StatusOf),
        };

    public MessageReport? Find(MessageId id) =>
        books.State.Find(id) is { } message ? MessageReports.Of(message, books.Skew, WaitingFor) : null;

    public IReadOnlyList<MessageReport> Dead(ListDead command)
    {
        Require.Count("max", command.Max);
        return
        [
            .. books
                .State.DeadAfter(command.After?.Number ?? 0)
                .Take(command.Max)
                .Select(m => MessageReports.Of(m, books.Skew, WaitingFor)),
        ];
    }

    private ConsumerStatus StatusOf(LiveConsumer lane)
    {
        var (spec, totals) = (lane.Spec, lane.Stored.Totals);
        // An attempt whose outcome is on its way here still looks started, so the count is capped.
        var started = Math.Min(
            spec.Concurrency * spec.BatchSize,
            lane.EachOffer().Count(a => a.Delivery.Stage == Stage.Offered && MessageReports.IsRunning(a))
        );
        var notBefore = lane.Stored.Breaker.NotBefore;
        return new ConsumerStatus
        {
            Name = spec.Name,
            After = spec.After,
            RunOn = spec.RunOn,
            Pull = spec.Pull,
            Concurrency = spec.Concurrency,
            Paused = lane.Paused,
            Absent = !lane.Present,
            BreakerOpen = Breakers.Restrains(lane, books.Now),
            HeldUntil = notBefore > books.Now ? Micros.ToMoment(notBefore + books.Skew) : null,
            Succeeded = totals.Succeeded,
            Skipped = totals.Skipped,
            Failed = totals.Failed,
            Blocked = totals.Blocked,
            Retries = totals.Retries,
            Waiting = lane.Count(Stage.Waiting) + lane.Count(Stage.Parked),
            Ready = lane.Count(Stage.Ready) + lane.Count(Stage.Offered) - started,
            Running = lane.Count(Stage.Leased) + started,
            Retrying = lane.Count(Stage.Retrying),
            WaitingWorkers = lane.Workers.Count,
        };
    }

    private string? WaitingFor(StoredDelivery delivery)
    {
        if (
            delivery.Stage is Stage.None or Stage.Leased
            || (delivery.Stage == Stage.Offered && MessageReports.IsRunning(delivery.Attempt!))
        )
            return null;
        var (lane, message) = (books.Lanes[delivery], delivery.Message);
        if (!lane.Present)
            return "its consumer, which is absent";
        if (delivery.SignalOfDependencies() == Signal.Unsettled)
            return string.Join(
                ", ",
                message
                    .Plan.Ancestors[delivery.Index]
                    .Select(i => message.Deliveries[i])
                    .Where(d => !d.Progress.Ended)
                    .Select(d => d.Consumer)
            );
        if (delivery.KeyQueueNode?.Previous is { } ahead)
            return $"message {ahead.Value.Message.Id}, which is ahead of it in order";
        if (delivery is { Attempt: not null, Stage: not Stage.Offered })
            return "its timed-out handler to return";
        if (delivery.Alarm is not null && delivery.Progress.Postponed)
            return "its postponement to end";
        if (delivery.Alarm is not null)
            return delivery.Stage == Stage.Retrying ? "its backoff" : "its delay";
        if (lane.Paused)
            return "its consumer, which is paused";
        if (lane.Stored.Breaker.HeldUntil > books.Now)
            return "its consumer's breaker, which keeps the pause that the receiver asked for";
        if (lane.Stored.Breaker.IsOpen && lane.Probe != delivery)
            return "its consumer's breaker, which is open";
        if (delivery is { Stage: Stage.Parked, Progress.MayHaveRun: true })
            return "its turn among the deliveries that may have ended the process";
        if (Pace.NextStart(books, lane) > books.Now)
            return "its consumer's rate limit";
        return lane.Spec.Pull && lane.Workers.Count == 0 ? "a worker" : "its consumer to be free";
    }
}
