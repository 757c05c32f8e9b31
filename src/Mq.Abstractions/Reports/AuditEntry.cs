namespace Mq;

/// <summary>One line of the audit log.</summary>
/// <param name="Time">When it happened.</param>
/// <param name="Event">
/// Of a message: accepted, completed, dead, cancelled, withdrawn, purged. Of a delivery: leased, succeeded, failed (each
/// attempt), postponed, retried, skipped, blocked, cancelled, redriven, renamed. Of a consumer: registered, renamed, removed,
/// paused, resumed, breaker-opened, breaker-held, breaker-shortened, breaker-closed.
/// </param>
public sealed record AuditEntry(DateTimeOffset Time, string Event)
{
    /// <summary>The message, unless the event is about a consumer.</summary>
    public MessageId? Message { get; init; }

    /// <summary>The consumer, unless the event is about a whole message.</summary>
    public string? Consumer { get; init; }

    /// <summary>The attempt, from 1.</summary>
    public int? Attempt { get; init; }

    /// <summary>When that attempt started.</summary>
    public DateTimeOffset? Started { get; init; }

    /// <summary>Why it failed.</summary>
    public string? Error { get; init; }

    /// <summary>When the next attempt is due: on a failure that is not the last, a postponement, or a change of a breaker.</summary>
    public DateTimeOffset? RetryAt { get; init; }

    /// <summary>Why it was skipped or cancelled; the former name on a rename; "unmatched" on a completion; "result truncated" on a success.</summary>
    public string? Reason { get; init; }

    /// <summary>The result of a success.</summary>
    public string? Result { get; init; }

    /// <summary>What was published, on "accepted".</summary>
    public Message? Content { get; init; }

    /// <summary>An opaque place in the log, for <see cref="AuditQuery.After"/>. Null in a message's history.</summary>
    public string? Position { get; init; }
}

/// <summary>Which audit entries to read. All conditions must hold.</summary>
public sealed record AuditQuery
{
    /// <summary>Only this consumer's entries.</summary>
    public string? Consumer { get; init; }

    /// <summary>Only entries from this time on.</summary>
    public DateTimeOffset? Since { get; init; }

    /// <summary>Only failed, blocked and dead.</summary>
    public bool ErrorsOnly { get; init; }

    /// <summary>Only entries after this <see cref="AuditEntry.Position"/>.</summary>
    public string? After { get; init; }

    /// <summary>Keep reading as entries are committed, until cancelled or the queue has stopped and all are read.</summary>
    public bool Follow { get; init; }
}
