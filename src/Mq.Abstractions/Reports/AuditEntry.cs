namespace Mq;

/// <summary>One line of the audit log.</summary>
/// <param name="Time">When it happened.</param>
/// <param name="Event">
/// What happened.
/// <para>To a message: accepted, expired, completed, dead, cancelled, withdrawn or purged.</para>
/// <para>
/// To a delivery: delayed, awaiting-signal, signalled, leased, succeeded, failed (once for each attempt), postponed,
/// retried, skipped, blocked, cancelled, redriven or renamed.
/// </para>
/// <para>
/// To a consumer: registered, renamed, removed, paused, resumed, breaker-opened, breaker-held, breaker-shortened or
/// breaker-closed.
/// </para>
/// <para>
/// To a schedule, whose name begins the reason: schedule-declared, schedule-removed, schedule-paused,
/// schedule-resumed, schedule-fired, schedule-held, schedule-skipped or schedule-rewound.
/// </para>
/// <para>To the input of the host's file source: source-skipped or source-lost.</para>
/// </param>
public sealed record AuditEntry(DateTimeOffset Time, string Event)
{
    /// <summary>The message's id, or null if the event is about a consumer or a source.</summary>
    public MessageId? Message { get; init; }

    /// <summary>The consumer's name, or null if the event is about a whole message or a source.</summary>
    public string? Consumer { get; init; }

    /// <summary>The number of the attempt. The first is 1.</summary>
    public int? Attempt { get; init; }

    /// <summary>When that attempt started.</summary>
    public DateTimeOffset? Started { get; init; }

    /// <summary>Why the attempt failed, or why a signal rejects.</summary>
    public string? Error { get; init; }

    /// <summary>The exception behind <see cref="Error"/> and its causes, with their stacks.</summary>
    public string? Detail { get; init; }

    /// <summary>
    /// When the next attempt is due. It is set on a failure that will be retried, on a postponement, and when a circuit
    /// breaker changes.
    /// </summary>
    public DateTimeOffset? RetryAt { get; init; }

    /// <summary>When a step's delay ends, or when the wait for a signal times out.</summary>
    public DateTimeOffset? Until { get; init; }

    /// <summary>
    /// Who asked for it, where that is known: the name of a token or of an application's user. It is set on a signal,
    /// and on what an operator does, such as a pause, a redrive, a cancellation or a purge.
    /// </summary>
    public string? By { get; init; }

    /// <summary>
    /// More about the event. It says why something was skipped, lost or cancelled, and on a rename it is the former
    /// name. A completion may have "unmatched", and a success "result truncated".
    /// </summary>
    public string? Reason { get; init; }

    /// <summary>The result of a success, or of a signal that approves.</summary>
    public string? Result { get; init; }

    /// <summary>The message as it was published. It is set on the event "accepted".</summary>
    public Message? Content { get; init; }

    /// <summary>
    /// The entry's place in the log, as opaque text for <see cref="AuditQuery.After"/>. It is null in a message's
    /// history.
    /// </summary>
    public string? Position { get; init; }
}
