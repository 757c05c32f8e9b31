namespace Mq.Rules;

/// <summary>The journal's records as the audit log shows them. There is no second log.</summary>
internal static class AuditEntries
{
    /// <summary>Null for a record that is only bookkeeping.</summary>
    public static AuditEntry? Of(Record record, long skew)
    {
        if (record is ScheduleRecord scheduleRecord)
            return ScheduleEntries.Of(scheduleRecord, skew);
        if (EventOf(record) is not { } name)
            return null;
        return new AuditEntry(Micros.ToMoment(record.Time + skew), name)
        {
            Message = (record as MessageRecord)?.Id,
            Consumer = ConsumerOf(record),
            Attempt = AttemptOf(record),
            Started = TimeOfDay(StartOf(record), skew),
            Error = ErrorOf(record),
            Detail = (record as AttemptFailed)?.Detail,
            RetryAt = TimeOfDay(RetryTimeOf(record), skew),
            Reason = ReasonOf(record),
            Result = ResultOf(record),
            Until = TimeOfDay(EndOfWaitOf(record), skew),
            By = record is DeliverySignalled signalled ? signalled.Signal.By : record.By,
            Content = ContentOf(record),
        };
    }

    /// <summary>Whether a query for errors shows it.</summary>
    public static bool IsError(Record record) =>
        record switch
        {
            AttemptFailed or DeliveryFailed => true,
            DeliveryClosed closed => closed.Outcome == Outcome.Blocked,
            MessageEnded ended => ended.Ending == Ending.Dead,
            _ => false,
        };

    /// <summary>
    /// Whether an entry shows that a handler or a worker has had the delivery, or that it had a signal.
    /// </summary>
    public static bool ShowsStart(AuditEntry entry)
    {
        if (entry.Event is "postponed" or "signalled")
            return true;
        return entry.Attempt is not null && !FilterResult.IsFilterError(entry.Error);
    }

    private static string? EventOf(Record record) =>
        record switch
        {
            MessageAccepted => "accepted",
            DeliverySucceeded => "succeeded",
            AttemptFailed or DeliveryFailed => "failed",
            DeliveryDelayed => "delayed",
            SignalAwaited => "awaiting-signal",
            DeliverySignalled => "signalled",
            MessageExpired => "expired",
            DeliveryLeased => "leased",
            DeliveryPostponed => "postponed",
            DeliveryRetried => "retried",
            DeliveryRedriven => "redriven",
            DeliveryClosed { Outcome: Outcome.Filtered or Outcome.NotTriggered } => "skipped",
            DeliveryClosed { Outcome: Outcome.Blocked } => "blocked",
            DeliveryClosed => "cancelled",
            MessageEnded { Ending: Ending.Completed or Ending.Unmatched } => "completed",
            MessageEnded { Ending: Ending.Dead } => "dead",
            MessageEnded { Ending: Ending.Cancelled } => "cancelled",
            MessageEnded { Ending: Ending.Withdrawn } => "withdrawn",
            MessageEnded { Ending: Ending.Purged } => "purged",
            MessageReplanned or ConsumerRenamed => "renamed",
            ConsumerRegistered => "registered",
            ConsumerRemoved => "removed",
            ConsumerPaused { Paused: true } => "paused",
            ConsumerPaused => "resumed",
            BreakerChanged { Change: BreakerChange.Opened } => "breaker-opened",
            BreakerChanged { Change: BreakerChange.Held } => "breaker-held",
            BreakerChanged { Change: BreakerChange.Shortened } => "breaker-shortened",
            BreakerChanged => "breaker-closed",
            SourceProblemMet { Problem.Kind: SourceProblemKind.Skipped } => "source-skipped",
            SourceProblemMet => "source-lost",
            _ => null,
        };

    private static string? ConsumerOf(Record record) =>
        record switch
        {
            DeliveryRecord delivery => delivery.Consumer,
            MessageReplanned replanned => replanned.Consumer,
            ConsumerRegistered registered => registered.Spec.Name,
            ConsumerRemoved removed => removed.Consumer,
            ConsumerRenamed renamed => renamed.Consumer,
            ConsumerPaused paused => paused.Consumer,
            BreakerChanged changed => changed.Consumer,
            _ => null,
        };

    private static int? AttemptOf(Record record) =>
        record switch
        {
            DeliverySucceeded success => success.Attempt,
            AttemptFailed failure => failure.Attempt,
            DeliveryLeased lease => lease.Attempt,
            _ => null,
        };

    private static long? StartOf(Record record) =>
        record switch
        {
            DeliverySucceeded success => success.Started,
            AttemptFailed failure => failure.Started,
            _ => null,
        };

    private static string? ErrorOf(Record record) =>
        record switch
        {
            AttemptFailed failure => failure.Error,
            DeliveryFailed failure => failure.Error,
            DeliverySignalled signalled => signalled.Signal.Error,
            _ => null,
        };

    /// <summary>The log shows the expiry that applied, even if that was the queue's.</summary>
    private static Message? ContentOf(Record record)
    {
        var content = (record as MessageAccepted)?.Content;
        return content?.QueueExpiry is { } expiry ? content with { ExpiresAfter = expiry } : content;
    }

    private static string? ResultOf(Record record) =>
        record switch
        {
            DeliverySucceeded success => success.Result,
            DeliverySignalled signalled => signalled.Signal.Result,
            _ => null,
        };

    private static long? EndOfWaitOf(Record record) =>
        record switch
        {
            DeliveryDelayed delayed => delayed.Until,
            SignalAwaited { Deadline: not Micros.Never } awaited => awaited.Deadline,
            _ => null,
        };

    private static long? RetryTimeOf(Record record) =>
        record switch
        {
            AttemptFailed failure => failure.RetryAt,
            DeliveryPostponed postponed => postponed.Until,
            BreakerChanged changed when changed.State.NotBefore > changed.Time => changed.State.NotBefore,
            _ => null,
        };

    private static string? ReasonOf(Record record) =>
        record switch
        {
            DeliverySucceeded { Truncated: true } => "result truncated",
            DeliveryClosed { Unreadable: { } problem } => $"filter: {problem}",
            DeliveryClosed { Outcome: Outcome.Filtered } => "filter",
            DeliveryClosed { Outcome: Outcome.NotTriggered } => "not triggered",
            DeliveryClosed { Outcome: Outcome.Removed } => "consumer removed",
            MessageEnded { Ending: Ending.Unmatched } => "unmatched",
            MessageReplanned replanned => $"formerly {replanned.Former}",
            ConsumerRenamed renamed => $"formerly {renamed.Former}",
            SourceProblemMet met => met.Problem.Detail,
            _ => null,
        };

    private static DateTimeOffset? TimeOfDay(long? time, long skew) =>
        time is null ? null : Micros.ToMoment(time.Value + skew);
}
