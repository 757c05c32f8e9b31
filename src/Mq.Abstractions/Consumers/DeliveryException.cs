namespace Mq;

/// <summary>
/// A handler throws this to say how its failure is to be treated. After any other exception, the delivery is retried
/// according to the consumer's retry policy.
/// </summary>
public sealed class DeliveryException(string message, Exception? cause = null) : Exception(message, cause)
{
    /// <summary>True if trying again cannot help. The delivery then fails without a retry.</summary>
    public bool Permanent { get; init; }

    /// <summary>
    /// True if the service that the handler calls is unreachable or overloaded, so that any other delivery would fail
    /// too. If the consumer has a circuit breaker, <see cref="RetryAfter"/> then holds back the whole consumer.
    /// </summary>
    public bool Outage { get; init; }

    /// <summary>How long to wait before the next attempt, if one remains. It replaces the backoff.</summary>
    public TimeSpan? RetryAfter { get; init; }
}
