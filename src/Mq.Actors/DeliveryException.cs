namespace Mq;

/// <summary>Thrown by a handler to say how its failure is treated. Any other exception is retried by the consumer's policy.</summary>
public sealed class DeliveryException(string message, Exception? cause = null) : Exception(message, cause)
{
    /// <summary>No attempt follows.</summary>
    public bool Permanent { get; init; }

    /// <summary>Replaces the backoff before the next attempt, if one remains.</summary>
    public TimeSpan? RetryAfter { get; init; }
}
