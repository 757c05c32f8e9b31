namespace Mq;

/// <summary>Where a message stands.</summary>
public enum MessageState
{
    /// <summary>At least one of its deliveries has not ended.</summary>
    Pending,

    /// <summary>Every delivery has ended, and none failed.</summary>
    Completed,

    /// <summary>Every delivery has ended, and at least one failed. The message is a dead letter.</summary>
    Dead,

    /// <summary>It was cancelled or withdrawn.</summary>
    Cancelled,
}

/// <summary>One message with its deliveries and history.</summary>
/// <param name="Id">The message's id.</param>
/// <param name="State">Where it stands.</param>
/// <param name="Message">The message as it was published.</param>
/// <param name="Accepted">When it was accepted.</param>
/// <param name="Deliveries">
/// Its deliveries, in dependency order. There are none while the queue has no consumers.
/// </param>
/// <param name="History">
/// What has happened to it, oldest first. Past 200 entries, the oldest superseded ones are only in the audit log.
/// </param>
public sealed record MessageReport(
    MessageId Id,
    MessageState State,
    Message Message,
    DateTimeOffset Accepted,
    IReadOnlyList<DeliveryReport> Deliveries,
    IReadOnlyList<AuditEntry> History
)
{
    /// <summary>
    /// When it expires, or would have. This is null if it has no expiry, or if a redrive has lifted it.
    /// </summary>
    public DateTimeOffset? Expires { get; init; }
}
