namespace Mq;

/// <summary>A delivery that a worker has taken or peeked at.</summary>
/// <param name="Id">The message's id.</param>
/// <param name="Message">What was published.</param>
/// <param name="Attempt">Which attempt this is, from 1.</param>
/// <param name="Redelivered">It may have run before without its outcome being recorded.</param>
/// <param name="Results">The results of the consumer's dependencies, direct and indirect.</param>
/// <param name="Lease">What to acknowledge, reject or renew; empty after a peek.</param>
/// <param name="Expires">When the lease expires; null after a peek.</param>
public sealed record PulledDelivery(
    MessageId Id,
    Message Message,
    int Attempt,
    bool Redelivered,
    IReadOnlyDictionary<string, string> Results,
    string Lease,
    DateTimeOffset? Expires
);

/// <summary>A worker's success.</summary>
/// <param name="Lease">The lease that was taken.</param>
/// <param name="Result">Stored, and handed to dependents.</param>
public readonly record struct Ack(string Lease, string? Result = null);

/// <summary>A worker's failure.</summary>
/// <param name="Lease">The lease that was taken.</param>
/// <param name="Error">Why, for the audit log.</param>
/// <param name="Permanent">No attempt follows.</param>
/// <param name="RetryAfter">Replaces the backoff before the next attempt.</param>
public readonly record struct Nack(
    string Lease,
    string? Error = null,
    bool Permanent = false,
    TimeSpan? RetryAfter = null
);

/// <summary>A worker's handing back of a delivery, which uses no attempt.</summary>
/// <param name="Lease">The lease that was taken.</param>
/// <param name="RetryAfter">How long until the delivery is ready again.</param>
public readonly record struct Postponement(string Lease, TimeSpan RetryAfter);
