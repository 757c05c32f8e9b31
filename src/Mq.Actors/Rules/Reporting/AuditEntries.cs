namespace Mq.Rules;

/// <summary>Records as the audit log shows them.</summary>
internal static class AuditEntries
{
    /// <summary>Null for a record that is only bookkeeping.</summary>
    public static AuditEntry? Of(Record record, long skew)
    {
        return record switch
        {
            MessageAccepted r => Entry("accepted") with { Content = r.Content },
            DeliverySucceeded r => Entry("succeeded", r.Truncated ? "result truncated" : null) with
            {
                Attempt = r.Attempt,
                Started = At(r.Started),
                Result = r.Result,
            },
            AttemptFailed r => Entry("failed") with
            {
                Attempt = r.Attempt,
                Started = At(r.Started),
                Error = r.Error,
                RetryAt = r.RetryAt is { } due ? At(due) : null,
            },
            DeliveryLeased r => Entry("leased") with { Attempt = r.Attempt },
            DeliveryFailed r => Entry("failed") with { Error = r.Error },
            DeliveryPostponed r => Entry("postponed") with { RetryAt = At(r.Until) },
            DeliveryRetried => Entry("retried"),
            MessageReplanned r => Entry("renamed", $"formerly {r.Former}") with { Consumer = r.Consumer },
            DeliveryRedriven => Entry("redriven"),
            DeliveryClosed { Outcome: Outcome.Filtered } => Entry("skipped", "filter"),
            DeliveryClosed { Outcome: Outcome.NotTriggered } => Entry("skipped", "not triggered"),
            DeliveryClosed { Outcome: Outcome.Blocked } => Entry("blocked"),
            DeliveryClosed r => Entry("cancelled", r.Outcome == Outcome.Removed ? "consumer removed" : null),
            MessageEnded { Ending: Ending.Completed } => Entry("completed"),
            MessageEnded { Ending: Ending.Unmatched } => Entry("completed", "unmatched"),
            MessageEnded { Ending: Ending.Dead } => Entry("dead"),
            MessageEnded { Ending: Ending.Cancelled } => Entry("cancelled"),
            MessageEnded { Ending: Ending.Withdrawn } => Entry("withdrawn"),
            MessageEnded { Ending: Ending.Purged } => Entry("purged"),
            ConsumerRegistered r => Entry("registered") with { Consumer = r.Spec.Name },
            ConsumerRemoved r => Entry("removed") with { Consumer = r.Consumer },
            ConsumerRenamed r => Entry("renamed", $"formerly {r.Former}") with { Consumer = r.Consumer },
            BreakerChanged r => Entry(EventOf(r.Change)) with
            {
                Consumer = r.Consumer,
                RetryAt = r.State.NotBefore > r.Time ? At(r.State.NotBefore) : null,
            },
            ConsumerPaused r => Entry(r.Paused ? "paused" : "resumed") with { Consumer = r.Consumer },
            _ => null,
        };

        DateTimeOffset At(long time) => Micros.ToMoment(time + skew);

        AuditEntry Entry(string name, string? reason = null) =>
            new(At(record.Time), name)
            {
                Message = (record as MessageRecord)?.Id,
                Consumer = (record as DeliveryRecord)?.Consumer,
                Reason = reason,
            };
    }

    public static bool IsError(Record record) =>
        record
            is AttemptFailed
                or DeliveryFailed
                or DeliveryClosed { Outcome: Outcome.Blocked }
                or MessageEnded { Ending: Ending.Dead };

    private static string EventOf(BreakerChange change) =>
        change switch
        {
            BreakerChange.Opened => "breaker-opened",
            BreakerChange.Held => "breaker-held",
            BreakerChange.Shortened => "breaker-shortened",
            _ => "breaker-closed",
        };
}
