namespace Mq.Rules;

/// <summary>
/// One fact in the journal. Records are immutable, and they alone change the <see cref="QueueState"/>.
/// </summary>
internal abstract record Record(long Time)
{
    /// <summary>
    /// The operator whose command made it. Only the kinds that <see cref="Attribution"/> stamps have room for the name,
    /// so that the others stay small.
    /// </summary>
    public virtual string? By
    {
        get => null;
        init => throw new InvalidDataException($"a {GetType().Name} record cannot name an operator");
    }

    /// <summary>The acceptance of the message that it holds whole, if it does.</summary>
    public MessageAccepted? Acceptance() => this as MessageAccepted ?? (this as SnapshotMessage)?.Accepted;
}

/// <summary>The queue started. Without a <see cref="Closed"/> before it, work may have run unrecorded.</summary>
/// <param name="Time">When.</param>
/// <param name="NewProcess">The last run ended with its process, so a handler may be to blame.</param>
internal sealed record Opened(long Time, bool NewProcess) : Record(Time);

internal sealed record Closed(long Time) : Record(Time);

internal sealed record ConsumerRegistered(long Time, ConsumerSpec Spec) : Record(Time)
{
    public override string? By { get; init; }
}

internal sealed record ConsumerRemoved(long Time, string Consumer) : Record(Time)
{
    public override string? By { get; init; }
}

/// <summary>
/// A consumer takes over the pause, breaker and totals of its former name. Each message has a record of its own.
/// </summary>
internal sealed record ConsumerRenamed(long Time, string Former, string Consumer) : Record(Time);

internal sealed record BreakerChanged(long Time, string Consumer, BreakerChange Change, BreakerState State)
    : Record(Time)
{
    public override string? By { get; init; }
}

internal sealed record ConsumerPaused(long Time, string Consumer, bool Paused) : Record(Time)
{
    public override string? By { get; init; }
}

internal sealed record CheckpointSaved(long Time, Checkpoint Checkpoint) : Record(Time);

internal sealed record SourceProblemMet(long Time, SourceProblem Problem) : Record(Time);

/// <summary>A producer's numbered batch was accepted. A snapshot repeats the record as it is.</summary>
/// <param name="Time">When.</param>
/// <param name="Sequence">Whose batch it is, and which.</param>
/// <param name="FirstId">The id of the first message that it stored.</param>
/// <param name="Messages">How many messages it had, with its duplicates.</param>
/// <param name="Duplicates">Those that were known by their de-duplication keys.</param>
internal sealed record BatchAccepted(
    long Time,
    BatchSequence Sequence,
    MessageId FirstId,
    int Messages,
    DuplicateInBatch[] Duplicates
) : Record(Time);

internal readonly record struct DuplicateInBatch(int Index, MessageId Original);

/// <summary>
/// Everything in the state but its messages and de-duplication keys, which follow in records of their own.
/// </summary>
internal sealed record SnapshotBegan(
    long Time,
    long NextNumber,
    QueueTotals Totals,
    StoredConsumer[] Consumers,
    Checkpoint[] Checkpoints
) : Record(Time);

/// <summary>A de-duplication key in a snapshot. Its time is that of its message's acceptance.</summary>
internal sealed record SnapshotDedupeKey(long Time, UInt128 Hash, MessageId Id) : Record(Time);

/// <summary>The snapshot is whole. The count lets recovery check that it missed nothing.</summary>
internal sealed record SnapshotEnded(long Time, int Messages) : Record(Time);

internal abstract record MessageRecord(long Time, MessageId Id) : Record(Time)
{
    /// <summary>The result or error that it holds, if any.</summary>
    public string? Text =>
        this switch
        {
            DeliverySucceeded success => success.Result,
            AttemptFailed failure => failure.Error,
            DeliveryFailed failure => failure.Error,
            _ => null,
        };
}

/// <summary>It is unconfirmed if its producer waits until a consumer receives it, and so may yet withdraw it.</summary>
internal sealed record MessageAccepted(long Time, MessageId Id, Message Content, Plan Plan, bool Unconfirmed = false)
    : MessageRecord(Time, Id);

/// <summary>An unconfirmed message can no longer be withdrawn.</summary>
internal sealed record MessageConfirmed(long Time, MessageId Id) : MessageRecord(Time, Id);

/// <summary>A message's plan has a consumer's new name in place of the former one.</summary>
/// <param name="Time">When.</param>
/// <param name="Id">The message.</param>
/// <param name="Plan">Its plan from now on.</param>
/// <param name="Former">The name that the plan no longer has.</param>
/// <param name="Consumer">The new name.</param>
/// <param name="KeepsFormer">The delivery at the former name is the one that goes on.</param>
internal sealed record MessageReplanned(
    long Time,
    MessageId Id,
    Plan Plan,
    string Former,
    string Consumer,
    bool KeepsFormer
) : MessageRecord(Time, Id);

/// <summary>A message that was accepted while the queue had no consumers got its plan.</summary>
internal sealed record MessagePlanned(long Time, MessageId Id, Plan Plan) : MessageRecord(Time, Id);

/// <summary>The time that a message was published for has come. Setting the clock back does not undo that.</summary>
internal sealed record MessageCameDue(long Time, MessageId Id) : MessageRecord(Time, Id);

/// <summary>A message's expiry has passed. Each delivery that fails for it has a record of its own.</summary>
internal sealed record MessageExpired(long Time, MessageId Id) : MessageRecord(Time, Id);

internal sealed record MessageEnded(long Time, MessageId Id, Ending Ending) : MessageRecord(Time, Id)
{
    public override string? By { get; init; }
}

/// <summary>A whole message, written again in a snapshot so that the journal before it is no longer needed.</summary>
internal sealed record SnapshotMessage(
    long Time,
    MessageAccepted Accepted,
    bool Dead,
    Progress[] Deliveries,
    History? History,
    ExpiryState Expiry = ExpiryState.Ahead,
    bool CameDue = false
) : MessageRecord(Time, Accepted.Id);

internal abstract record DeliveryRecord(long Time, MessageId Id, string Consumer) : MessageRecord(Time, Id);

internal sealed record DeliveryMarked(long Time, MessageId Id, string Consumer, Mark Mark)
    : DeliveryRecord(Time, Id, Consumer);

internal sealed record DeliveryLeased(long Time, MessageId Id, string Consumer, int Attempt, long Lease, long Expires)
    : DeliveryRecord(Time, Id, Consumer);

internal sealed record LeaseRenewed(long Time, MessageId Id, string Consumer, long Expires)
    : DeliveryRecord(Time, Id, Consumer);

internal sealed record DeliverySucceeded(
    long Time,
    MessageId Id,
    string Consumer,
    int Attempt,
    long Started,
    string? Result,
    bool Truncated = false
) : DeliveryRecord(Time, Id, Consumer);

/// <summary>
/// With no time to retry at, the delivery has failed. It may have run if its lease expired or its handler was
/// abandoned.
/// </summary>
internal sealed record AttemptFailed(
    long Time,
    MessageId Id,
    string Consumer,
    int Attempt,
    long Started,
    string Error,
    long? RetryAt,
    bool MayHaveRun,
    string? Detail = null
) : DeliveryRecord(Time, Id, Consumer);

/// <summary>A delivery failed for good, for a reason other than an attempt.</summary>
internal sealed record DeliveryFailed(long Time, MessageId Id, string Consumer, string Error, bool MayHaveRun)
    : DeliveryRecord(Time, Id, Consumer)
{
    public override string? By { get; init; }
}

/// <summary>A handler or worker handed a delivery back. That is no attempt.</summary>
internal sealed record DeliveryPostponed(long Time, MessageId Id, string Consumer, long Until)
    : DeliveryRecord(Time, Id, Consumer);

/// <summary>A delivery's dependencies have ended, and it waits out its consumer's delay.</summary>
internal sealed record DeliveryDelayed(long Time, MessageId Id, string Consumer, long Until)
    : DeliveryRecord(Time, Id, Consumer);

/// <summary>A delivery waits for nothing but its signal. The deadline may be <see cref="Micros.Never"/>.</summary>
internal sealed record SignalAwaited(long Time, MessageId Id, string Consumer, long Deadline)
    : DeliveryRecord(Time, Id, Consumer);

/// <summary>
/// A delivery got its signal. Its outcome has a record of its own, which comes later if this is early.
/// </summary>
internal sealed record DeliverySignalled(long Time, MessageId Id, string Consumer, Signal Signal)
    : DeliveryRecord(Time, Id, Consumer);

/// <summary>An operator ended a backoff or a postponement early.</summary>
internal sealed record DeliveryRetried(long Time, MessageId Id, string Consumer) : DeliveryRecord(Time, Id, Consumer)
{
    public override string? By { get; init; }
}

/// <summary>
/// A delivery ended without an attempt deciding it. Only a filtered one can be unreadable, which says why a JSON filter
/// could not read the body.
/// </summary>
internal sealed record DeliveryClosed(
    long Time,
    MessageId Id,
    string Consumer,
    Outcome Outcome,
    string? Unreadable = null
) : DeliveryRecord(Time, Id, Consumer)
{
    public override string? By { get; init; }
}

internal sealed record DeliveryRedriven(long Time, MessageId Id, string Consumer) : DeliveryRecord(Time, Id, Consumer)
{
    public override string? By { get; init; }
}

// The numbers of these enums are stored.
/// <summary>How a message ended.</summary>
internal enum Ending : byte
{
    Completed = 0,
    Unmatched = 1,
    Dead = 2,
    Cancelled = 3,
    Withdrawn = 4,
    Purged = 5,
}

/// <summary>How a delivery ended.</summary>
internal enum Outcome : byte
{
    None = 0,
    Succeeded = 1,
    Failed = 2,
    Filtered = 3,
    NotTriggered = 4,
    Blocked = 5,
    Cancelled = 6,
    Removed = 7,
}

internal enum BreakerChange : byte
{
    Closed = 0,

    /// <summary>It opened, or a probe failed.</summary>
    Opened = 1,

    /// <summary>The receiver asked for a pause.</summary>
    Held = 2,

    /// <summary>An operator, or a shorter max-pause, brought the next start forward.</summary>
    Shortened = 3,
}

/// <summary>Bookkeeping about a delivery, which the audit log does not show.</summary>
internal enum Mark : byte
{
    /// <summary>The filter could not be run, or threw.</summary>
    Unfiltered = 0,

    /// <summary>The filter was run later, and matched.</summary>
    Matched = 1,

    /// <summary>An attempt is about to start. Written only after an unclean stop.</summary>
    Starting = 2,

    /// <summary>A stop did not wait for the handler.</summary>
    Interrupted = 3,
}
