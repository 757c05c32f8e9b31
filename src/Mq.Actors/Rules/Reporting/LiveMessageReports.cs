namespace Mq.Rules;

/// <summary>Reports on the messages that the rules hold, pending or dead, with what each delivery waits for.</summary>
internal sealed class LiveMessageReports(QueueState state, LiveConsumers consumers, RateLimiter rates, RulesClock clock)
{
    public MessageReport? Find(MessageId id) => state.Find(id) is { } message ? ReportOf(message) : null;

    public MessageReport ReportOf(StoredMessage message) => MessageReports.Of(message, clock.Skew, WaitOf);

    public IReadOnlyList<MessageReport> ListDead(int max, MessageId? after)
    {
        Require.Count("max", max);
        return [.. state.DeadAfter(after?.Number ?? 0).Take(max).Select(ReportOf)];
    }

    private static string UnfinishedDependencies(StoredDelivery delivery)
    {
        var message = delivery.Message;
        var dependencies = message.Plan.Ancestors[delivery.Index].Select(index => message.Deliveries[index]);
        return string.Join(", ", dependencies.Where(other => !other.Progress.Ended).Select(other => other.Consumer));
    }

    private static string TimeWaitedFor(StoredDelivery delivery)
    {
        if (delivery.Stage == Stage.Retrying)
            return "its backoff";
        if (delivery.Progress.Delayed)
            return "its consumer's delay";
        return delivery.Message.Content.At is null ? "its delay" : "the time that it was published for";
    }

    // A group can also be capped by offers that have not started, and then it is the consumer that holds it back.
    private static bool RunsAllItMay(LiveConsumer consumer, string? group) =>
        consumer.Ready.IsCapped(group)
        && consumer.Offers.NewestFirst().All(attempt => attempt.IsRunning || attempt.Message.Group != group);

    private DeliveryWait WaitOf(StoredDelivery delivery) =>
        new(WaitingFor(delivery), TakesSignal: Signals.IsOpen(delivery) && consumers[delivery].Spec.Signal);

    /// <summary>Completes "waiting for"; null if the delivery runs or has ended.</summary>
    private string? WaitingFor(StoredDelivery delivery)
    {
        if (delivery.Stage == Stage.None || delivery.IsRunning)
            return null;
        var consumer = consumers[delivery];
        if (!consumer.IsPresent)
            return "its consumer, which is absent";
        if (delivery.StateOfDependencies() == BranchState.Unsettled)
            return UnfinishedDependencies(delivery);
        if (delivery.Stage == Stage.AwaitingSignal)
            return "a signal";
        if (delivery.KeyQueueNode?.Previous is { } ahead)
            return $"message {ahead.Value.Message.Id}, which is ahead of it in order";
        if (delivery.Attempt is not null && delivery.Stage != Stage.Offered)
            return "its timed-out handler to return";
        if (delivery.Timer is not null && delivery.Progress.Postponed)
            return "its postponement to end";
        if (delivery.Timer is not null)
            return TimeWaitedFor(delivery);
        if (consumer.IsPaused)
            return "its consumer, which is paused";
        if (consumer.Breaker.HeldUntil > clock.Now)
            return "its consumer's breaker, which keeps the pause that the receiver asked for";
        if (consumer.Breaker.IsOpen && consumer.Probe != delivery)
            return "its consumer's breaker, which is open";
        if (delivery.Stage == Stage.Parked && delivery.Progress.MayHaveRun)
            return "its turn among the deliveries that may have ended the process";
        var group = delivery.Message.Content.Group;
        if (RunsAllItMay(consumer, group))
            return $"its group '{group}', which is at the group-concurrency of {consumer.Spec.GroupConcurrency}";
        if (rates.NextStart(consumer) > clock.Now)
            return "its consumer's rate limit";
        if (consumer.Spec.Pull && consumer.WaitingWorkers.Count == 0)
            return "a worker";
        if (consumer.Ready.HasSeveralGroups)
            return "its consumer to be free, and its group's turn";
        return "its consumer to be free";
    }
}
