namespace Mq;

/// <summary>
/// A worker's end of a pull consumer. Any number of workers can share one. <see cref="PullConsumerExtensions"/> has the
/// same operations for one delivery at a time.
/// </summary>
public interface IPullConsumer
{
    /// <summary>
    /// Leases the deliveries that are ready, up to <paramref name="max"/>. It waits up to <paramref name="timeout"/>
    /// for the first.
    /// </summary>
    Task<IReadOnlyList<PulledDelivery>> DrainAsync(
        int max,
        TimeSpan timeout = default,
        CancellationToken cancellationToken = default
    );

    /// <summary>Shows the deliveries that would be taken next, and leases none.</summary>
    Task<IReadOnlyList<PulledDelivery>> PeekAsync(int max = 1, CancellationToken cancellationToken = default);

    /// <summary>Records successes in one commit, and returns the leases that were no longer open.</summary>
    Task<IReadOnlyList<string>> AckAsync(IEnumerable<Ack> items);

    /// <summary>Records failed attempts in one commit, and returns the leases that were no longer open.</summary>
    Task<IReadOnlyList<string>> NackAsync(IEnumerable<Nack> items);

    /// <summary>Hands deliveries back in one commit, and returns the leases that were no longer open.</summary>
    Task<IReadOnlyList<string>> PostponeAsync(IEnumerable<Postponement> items);

    /// <summary>Renews leases in one commit, and returns those that were no longer open.</summary>
    Task<IReadOnlyList<string>> RenewAsync(IEnumerable<string> leases);
}
