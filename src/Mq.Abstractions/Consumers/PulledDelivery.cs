namespace Mq;

/// <summary>A delivery that a worker has taken from a pull consumer, or has peeked at.</summary>
/// <param name="Id">The message's id.</param>
/// <param name="Message">The message as it was published.</param>
/// <param name="Attempt">The number of this attempt. The first is 1.</param>
/// <param name="Redelivered">True if it may have run before without its outcome being recorded.</param>
/// <param name="Results">The results of the consumer's dependencies, direct and indirect, by consumer name.</param>
/// <param name="Lease">The token with which to acknowledge, reject or renew it. It is empty after a peek.</param>
/// <param name="Expires">When the lease expires. It is null after a peek.</param>
public sealed record PulledDelivery(
    MessageId Id,
    Message Message,
    int Attempt,
    bool Redelivered,
    IReadOnlyDictionary<string, string> Results,
    string Lease,
    DateTimeOffset? Expires
);
