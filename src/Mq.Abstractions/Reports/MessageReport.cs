namespace Mq;

/// <summary>Where a message stands.</summary>
public enum MessageState
{
    /// <summary>Some delivery has not ended.</summary>
    Pending,

    /// <summary>Every delivery has ended and none failed.</summary>
    Completed,

    /// <summary>Every delivery has ended and one failed.</summary>
    Dead,

    /// <summary>It was cancelled or withdrawn.</summary>
    Cancelled,
}

/// <summary>Where one message stands at one consumer.</summary>
public enum DeliveryState : byte
{
    /// <summary>Held by a dependency, a delay, a postponement, its key or an absent consumer.</summary>
    Waiting,

    /// <summary>Starts when the consumer is free.</summary>
    Ready,

    /// <summary>With a handler or a worker.</summary>
    Running,

    /// <summary>An attempt failed and another is due.</summary>
    Retrying,

    /// <summary>An attempt succeeded.</summary>
    Succeeded,

    /// <summary>The filter did not match, or the consumer was not triggered.</summary>
    Skipped,

    /// <summary>The last attempt failed, or the consumer was removed while others depended on it.</summary>
    Failed,

    /// <summary>A dependency failed.</summary>
    Blocked,

    /// <summary>The message was cancelled or the consumer removed.</summary>
    Cancelled,
}

/// <summary>One message with its deliveries and history.</summary>
/// <param name="Id">Its id.</param>
/// <param name="State">Where it stands.</param>
/// <param name="Message">What was published.</param>
/// <param name="Accepted">When it was accepted.</param>
/// <param name="Deliveries">In dependency order; empty while the queue has no consumers.</param>
/// <param name="History">Oldest first. Past 200 entries, the oldest superseded ones are left to the audit log.</param>
public sealed record MessageReport(
    MessageId Id,
    MessageState State,
    Message Message,
    DateTimeOffset Accepted,
    IReadOnlyList<DeliveryReport> Deliveries,
    IReadOnlyList<AuditEntry> History
);

/// <summary>One message at one consumer.</summary>
/// <param name="Consumer">The consumer's name.</param>
/// <param name="State">Where it stands.</param>
/// <param name="Attempts">Attempts made or running since acceptance or the last redrive.</param>
/// <param name="Result">The result of its success.</param>
/// <param name="Error">The error of its last attempt.</param>
/// <param name="WaitingFor">What holds it back, in words.</param>
/// <param name="Due">When its delay, backoff or postponement ends, or its lease expires.</param>
public sealed record DeliveryReport(
    string Consumer,
    DeliveryState State,
    int Attempts,
    string? Result,
    string? Error,
    string? WaitingFor,
    DateTimeOffset? Due
);

/// <summary>How far a redrive got.</summary>
/// <param name="Redriven">Dead letters that are pending again.</param>
/// <param name="Remaining">Those that found no room before the timeout, and are still dead.</param>
public readonly record struct RedriveResult(int Redriven, int Remaining)
{
    /// <summary>Those that stay dead because every consumer that they failed at has been removed.</summary>
    public int Refused { get; init; }

    /// <summary>Why the first of those stays dead, and what to do.</summary>
    public string? Reason { get; init; }

    /// <summary>Two parts of one redrive, together.</summary>
    public RedriveResult Add(RedriveResult other) =>
        new(Redriven + other.Redriven, Remaining + other.Remaining)
        {
            Refused = Refused + other.Refused,
            Reason = Reason ?? other.Reason,
        };
}
