using System.Runtime.CompilerServices;

namespace Mq;

/// <summary>A worker's operations on one delivery at a time.</summary>
public static class PullConsumerExtensions
{
    /// <summary>Waits for a delivery and leases it.</summary>
    public static async Task<PulledDelivery> TakeAsync(
        this IPullConsumer consumer,
        CancellationToken cancellationToken = default
    )
    {
        var deliveries = await consumer
            .DrainAsync(max: 1, Timeout.InfiniteTimeSpan, cancellationToken)
            .ConfigureAwait(false);
        return deliveries[0];
    }

    /// <summary>Leases a delivery, or returns null if none is ready within <paramref name="timeout"/>.</summary>
    public static async Task<PulledDelivery?> PollAsync(
        this IPullConsumer consumer,
        TimeSpan timeout = default,
        CancellationToken cancellationToken = default
    )
    {
        var deliveries = await consumer.DrainAsync(max: 1, timeout, cancellationToken).ConfigureAwait(false);
        return deliveries.Count == 1 ? deliveries[0] : null;
    }

    /// <summary>Takes one delivery at a time, until cancelled.</summary>
    public static async IAsyncEnumerable<PulledDelivery> ReadAllAsync(
        this IPullConsumer consumer,
        [EnumeratorCancellation] CancellationToken cancellationToken = default
    )
    {
        while (true)
            yield return await consumer.TakeAsync(cancellationToken).ConfigureAwait(false);
    }

    /// <summary>Records a success. Returns false, changing nothing, if the lease is no longer open.</summary>
    public static Task<bool> AckAsync(this IPullConsumer consumer, PulledDelivery delivery, string? result = null) =>
        WasOpenAsync(consumer.AckAsync([new Ack(delivery.Lease, result)]));

    /// <summary>Records a failed attempt. Returns false, changing nothing, if the lease is no longer open.</summary>
    public static Task<bool> NackAsync(this IPullConsumer consumer, PulledDelivery delivery, string? error = null) =>
        WasOpenAsync(consumer.NackAsync([new Nack(delivery.Lease, error)]));

    /// <summary>Starts the lease's time again. Returns false if it is no longer open.</summary>
    public static Task<bool> RenewAsync(this IPullConsumer consumer, PulledDelivery delivery) =>
        WasOpenAsync(consumer.RenewAsync([delivery.Lease]));

    /// <summary>
    /// Hands a delivery back until <paramref name="retryAfter"/> has passed, without using up an attempt. Returns
    /// false, changing nothing, if the lease is no longer open.
    /// </summary>
    public static Task<bool> PostponeAsync(this IPullConsumer consumer, PulledDelivery delivery, TimeSpan retryAfter) =>
        WasOpenAsync(consumer.PostponeAsync([new Postponement(delivery.Lease, retryAfter)]));

    private static async Task<bool> WasOpenAsync(Task<IReadOnlyList<string>> request)
    {
        var notOpen = await request.ConfigureAwait(false);
        return notOpen.Count == 0;
    }
}
