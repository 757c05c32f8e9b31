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
            DeliverySucceeded r => Entry("succeeded") with { Attempt = r.Attempt, Started = At(r.Started), Result = r.Result },
            AttemptFailed r => Entry("failed") with { Attempt = r.Attempt, Started = At(r.Started), Error = r.Error, RetryAt = r.RetryAt is { } due ? At(due) : null },
            DeliveryLeased r => Entry("leased") with { Attempt = r.Attempt },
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
            ConsumerPaused r => Entry(r.Paused ? "paused" : "resumed") with { Consumer = r.Consumer },
            _ => null,
        };

        DateTimeOffset At(long time) => Micros.ToMoment(time + skew);

        AuditEntry Entry(string name, string? reason = null) =>
            new(At(record.Time), name) { Message = (record as MessageRecord)?.Id, Consumer = (record as DeliveryRecord)?.Consumer, Reason = reason };
    }

    public static bool IsError(Record record) => record is AttemptFailed or DeliveryClosed { Outcome: Outcome.Blocked } or MessageEnded { Ending: Ending.Dead };
}
