namespace Mq;

/// <summary>Thrown by a handler to say how its failure is treated. Any other exception is retried by the consumer's policy.</summary>
public sealed class DeliveryException(string message, Exception? cause = null) : Exception(message, cause)
{
    /// <summary>No attempt follows.</summary>
    public bool Permanent { get; init; }

    /// <summary>
    /// What the handler calls is unreachable or overloaded, so any other delivery would fail too. If the consumer has a
    /// breaker, <see cref="RetryAfter"/> then holds the whole consumer.
    /// </summary>
    public bool Outage { get; init; }

    /// <summary>Replaces the backoff before the next attempt, if one remains.</summary>
    public TimeSpan? RetryAfter { get; init; }
}
