namespace Mq;

/// <summary>A worker's report that its attempt succeeded.</summary>
/// <param name="Lease">The delivery's <see cref="PulledDelivery.Lease"/>.</param>
/// <param name="Result">A result to store, and to hand to the consumers that depend on this one.</param>
public readonly record struct Ack(string Lease, string? Result = null);

/// <summary>A worker's report that its attempt failed.</summary>
/// <param name="Lease">The delivery's <see cref="PulledDelivery.Lease"/>.</param>
/// <param name="Error">Why it failed, for the audit log.</param>
/// <param name="Permanent">True if trying again cannot help. The delivery then fails without a retry.</param>
/// <param name="RetryAfter">How long to wait before the next attempt. It replaces the backoff.</param>
public readonly record struct Nack(
    string Lease,
    string? Error = null,
    bool Permanent = false,
    TimeSpan? RetryAfter = null
)
{
    /// <summary>The failure's causes and stack, for the message's history.</summary>
    public string? Detail { get; init; }
}

/// <summary>A worker's request to hand a delivery back for later. It does not count as an attempt.</summary>
/// <param name="Lease">The delivery's <see cref="PulledDelivery.Lease"/>.</param>
/// <param name="RetryAfter">How long until the delivery is ready again.</param>
public readonly record struct Postponement(string Lease, TimeSpan RetryAfter);
