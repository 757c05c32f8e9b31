namespace Mq.Storage;

/// <summary>The first byte of each stored record.</summary>
internal enum RecordKind : byte
{
    // These are about the queue.
    Opened = 1,
    Closed = 2,
    ConsumerRegistered = 3,
    ConsumerRemoved = 4,
    ConsumerPaused = 5,
    CheckpointSaved = 6,
    SnapshotBegan = 7,
    SnapshotDedupeKey = 8,
    SnapshotEnded = 9,
    ConsumerRenamed = 10,
    BreakerChanged = 11,
    BatchAccepted = 12,
    SourceProblemMet = 13,
    SnapshotBeganWithSourceTotals = 14,

    // This is no record of its own. It stands before one, and names the operator who caused it.
    Operator = 15,

    // From here on, a record has a message id.
    MessageAccepted = 16,
    MessagePlanned = 17,
    MessageEnded = 18,
    SnapshotMessage = 19,
    MessageConfirmed = 20,
    MessageReplanned = 21,
    MessageExpired = 22,
    MessageCameDue = 23,

    // From here on, a record has a consumer's name too.
    DeliveryMarked = 32,
    DeliveryLeased = 33,
    LeaseRenewed = 34,
    DeliverySucceeded = 35,
    AttemptFailed = 36,
    DeliveryClosed = 37,
    DeliveryRedriven = 38,
    DeliverySucceededTruncated = 39,
    DeliveryFailed = 40,
    DeliveryPostponed = 41,
    DeliveryRetried = 42,
    DeliveryUnreadable = 43,
    DeliveryDelayed = 44,
    SignalAwaited = 45,
    DeliverySignalled = 46,

    // From here on, a record has a schedule's name, and neither of those.
    ScheduleDeclared = 64,
    ScheduleRemoved = 65,
    SchedulePaused = 66,
    ScheduleResumed = 67,
    ScheduleRewound = 68,
    OccurrenceDue = 69,
    OccurrenceHeld = 70,
    OccurrenceSkipped = 71,
    OccurrencesMissed = 72,
    ScheduleFired = 73,
    SnapshotSchedule = 74,
}
