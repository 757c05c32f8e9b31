namespace Mq.Rules;

/// <summary>What only the running rules know of a delivery.</summary>
internal readonly record struct DeliveryWait(string? WaitingFor, bool TakesSignal);

/// <summary>One message, as callers see it.</summary>
internal static class MessageReports
{
    public static MessageReport Of(StoredMessage message, long skew, Func<StoredDelivery, DeliveryWait> waitOf)
    {
        var records = History.OldestFirst(message.History);
        var deliveries = message.Deliveries.Select(delivery => Of(delivery, records, skew, waitOf(delivery)));
        var history = records.Prepend(message.Acceptance()).Select(record => AuditEntries.Of(record, skew)!);
        var accepted = Micros.ToMoment(message.Accepted + skew);
        var expires = message.ExpiryTime(skew);
        return new MessageReport(message.Id, message.State, message.Content, accepted, [.. deliveries], [.. history])
        {
            Expires = expires == Micros.Never ? null : Micros.ToMoment(expires + skew),
        };
    }

    /// <summary>A message that was rebuilt from the journal waits for nothing.</summary>
    public static MessageReport OfEnded(StoredMessage message, long skew) => Of(message, skew, waitOf: _ => default);

    private static DeliveryReport Of(StoredDelivery delivery, MessageRecord[] history, long skew, DeliveryWait wait)
    {
        var progress = delivery.Progress;
        var state = StateOf(delivery);
        var due = DueOf(delivery, skew);
        var started = StartOfRunningAttempt(delivery);
        var error = state == DeliveryState.Succeeded ? null : progress.Text;
        return new DeliveryReport(
            delivery.Consumer,
            state,
            Attempts: state == DeliveryState.Running ? progress.Attempts + 1 : progress.Attempts,
            progress.Result,
            error,
            wait.WaitingFor,
            Due: due == 0 ? null : Micros.ToMoment(due + skew)
        )
        {
            After = Array.ConvertAll(delivery.Step.After, index => delivery.Message.Plan.Steps[index].Consumer),
            RunOn = delivery.Step.RunOn,
            Started = started > 0 ? Micros.ToMoment(started + skew) : null,
            Detail = error is null ? null : DetailOf(error, delivery.Consumer, history),
            Signal = progress.Signal,
            TakesSignal = wait.TakesSignal,
        };
    }

    /// <summary>Zero or less if none has started.</summary>
    private static long StartOfRunningAttempt(StoredDelivery delivery) =>
        delivery.Stage switch
        {
            Stage.Leased => delivery.Progress.LeasedAt,
            Stage.Offered => delivery.Attempt!.Started,
            _ => 0,
        };

    private static string? DetailOf(string error, string consumer, MessageRecord[] history)
    {
        var failures = history.OfType<AttemptFailed>().Where(failure => failure.Error == error).ToList();

        // After a rename, the history has the failure under the consumer's former name.
        var own = failures.FindLast(failure => failure.Consumer == consumer);
        return (own ?? failures.LastOrDefault())?.Detail;
    }

    /// <summary>When its delay, backoff, postponement, lease or wait for a signal ends; zero if it has none.</summary>
    private static long DueOf(StoredDelivery delivery, long skew)
    {
        var progress = delivery.Progress;
        if (progress.Ended || delivery.Stage is Stage.Ready or Stage.Offered)
            return 0;
        if (delivery.Stage == Stage.AwaitingSignal)
            return progress.SignalDeadline == Micros.Never ? 0 : progress.SignalDeadline;
        if (progress.Due != 0)
            return progress.Due;
        return progress.Attempts == 0 ? delivery.Message.NotBefore(skew) : 0;
    }

    public static DeliveryState StateOf(StoredDelivery delivery) =>
        delivery.Progress.Outcome switch
        {
            Outcome.Succeeded => DeliveryState.Succeeded,
            Outcome.Failed => DeliveryState.Failed,
            Outcome.Filtered or Outcome.NotTriggered => DeliveryState.Skipped,
            Outcome.Blocked => DeliveryState.Blocked,
            Outcome.Cancelled or Outcome.Removed => DeliveryState.Cancelled,
            _ => UnfinishedStateOf(delivery),
        };

    private static DeliveryState UnfinishedStateOf(StoredDelivery delivery)
    {
        if (delivery.IsRunning)
            return DeliveryState.Running;
        return delivery.Stage switch
        {
            Stage.Offered or Stage.Ready => DeliveryState.Ready,
            Stage.Retrying => DeliveryState.Retrying,
            _ => DeliveryState.Waiting,
        };
    }
}
