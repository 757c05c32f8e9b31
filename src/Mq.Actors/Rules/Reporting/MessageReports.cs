namespace Mq.Rules;

/// <summary>One message, as callers see it.</summary>
internal static class MessageReports
{
    public static bool IsRunning(Attempt attempt) => attempt.Firm || attempt.Started > 0;

    public static MessageReport Of(StoredMessage message, long skew, Func<StoredDelivery, string?> waitingFor) =>
        new(
            message.Id,
            message.State,
            message.Content,
            Micros.ToMoment(message.Accepted + skew),
            [.. message.Deliveries.Select(delivery => Of(delivery, skew, waitingFor(delivery)))],
            [
                .. History
                    .OldestFirst(message.History)
                    .Prepend(message.Acceptance())
                    .Select(record => AuditEntries.Of(record, skew)!),
            ]
        );

    private static DeliveryReport Of(StoredDelivery delivery, long skew, string? waitingFor)
    {
        var (progress, state) = (delivery.Progress, StateOf(delivery));
        var due =
            progress.Ended ? 0
            : progress.Due != 0 ? progress.Due
            : progress.Attempts == 0 ? delivery.Message.NotBefore
            : 0;
        return new DeliveryReport(
            delivery.Consumer,
            state,
            progress.Attempts + (state == DeliveryState.Running ? 1 : 0),
            state == DeliveryState.Succeeded ? progress.Text : null,
            state == DeliveryState.Succeeded ? null : progress.Text,
            waitingFor,
            due != 0 && delivery.Stage is not (Stage.Ready or Stage.Offered) ? Micros.ToMoment(due + skew) : null
        );
    }

    private static DeliveryState StateOf(StoredDelivery delivery) =>
        delivery.Progress.Outcome switch
        {
            Outcome.Succeeded => DeliveryState.Succeeded,
            Outcome.Failed => DeliveryState.Failed,
            Outcome.Filtered or Outcome.NotTriggered => DeliveryState.Skipped,
            Outcome.Blocked => DeliveryState.Blocked,
            Outcome.Cancelled or Outcome.Removed => DeliveryState.Cancelled,
            _ => delivery.Stage switch
            {
                Stage.Leased => DeliveryState.Running,
                Stage.Offered when IsRunning(delivery.Attempt!) => DeliveryState.Running,
                Stage.Offered or Stage.Ready => DeliveryState.Ready,
                Stage.Retrying => DeliveryState.Retrying,
                _ => DeliveryState.Waiting,
            },
        };
}
