using System.Runtime.CompilerServices;
using Mq.Rules;

namespace Mq;

/// <summary>A worker's end of a pull consumer. Any number of workers can share one.</summary>
public sealed class PullConsumer
{
    private readonly MessageQueue _queue;
    private readonly string _name;

    internal PullConsumer(MessageQueue queue, string name)
    {
        _queue = queue;
        _name = name;
    }

    /// <summary>Waits for a delivery and leases it.</summary>
    public async Task<PulledDelivery> TakeAsync(CancellationToken cancellationToken = default)
    {
        var deliveries = await DrainAsync(max: 1, Timeout.InfiniteTimeSpan, cancellationToken).ConfigureAwait(false);
        return deliveries[0];
    }

    /// <summary>Leases a delivery, or returns null if none is ready within <paramref name="timeout"/>.</summary>
    public async Task<PulledDelivery?> PollAsync(
        TimeSpan timeout = default,
        CancellationToken cancellationToken = default
    )
    {
        var deliveries = await DrainAsync(max: 1, timeout, cancellationToken).ConfigureAwait(false);
        return deliveries.Count == 1 ? deliveries[0] : null;
    }

    /// <summary>
    /// Leases the deliveries that are ready, up to <paramref name="max"/>. It waits up to <paramref name="timeout"/>
    /// for the first.
    /// </summary>
    public Task<IReadOnlyList<PulledDelivery>> DrainAsync(
        int max,
        TimeSpan timeout = default,
        CancellationToken cancellationToken = default
    ) => _queue.SendAsync(new Take(_name, max) { Timeout = Micros.OfTimeout(timeout) }, cancellationToken);

    /// <summary>Shows the deliveries that would be taken next, and leases none.</summary>
    public Task<IReadOnlyList<PulledDelivery>> PeekAsync(int max = 1, CancellationToken cancellationToken = default) =>
        _queue.SendAsync(new Peek(_name, max), cancellationToken);

    /// <summary>Takes one delivery at a time, until cancelled.</summary>
    public async IAsyncEnumerable<PulledDelivery> ReadAllAsync(
        [EnumeratorCancellation] CancellationToken cancellationToken = default
    )
    {
        while (true)
            yield return await TakeAsync(cancellationToken).ConfigureAwait(false);
    }

    /// <summary>Records a success. Returns false, changing nothing, if the lease is no longer open.</summary>
    public async Task<bool> AckAsync(PulledDelivery delivery, string? result = null)
    {
        var notOpen = await AckAsync([new Ack(delivery.Lease, result)]).ConfigureAwait(false);
        return notOpen.Count == 0;
    }

    /// <summary>Records a failed attempt. Returns false, changing nothing, if the lease is no longer open.</summary>
    public async Task<bool> NackAsync(PulledDelivery delivery, string? error = null)
    {
        var notOpen = await NackAsync([new Nack(delivery.Lease, error)]).ConfigureAwait(false);
        return notOpen.Count == 0;
    }

    /// <summary>Starts the lease's time again. Returns false if it is no longer open.</summary>
    public async Task<bool> RenewAsync(PulledDelivery delivery)
    {
        var notOpen = await RenewAsync([delivery.Lease]).ConfigureAwait(false);
        return notOpen.Count == 0;
    }

    /// <summary>
    /// Hands a delivery back until <paramref name="retryAfter"/> has passed, without using up an attempt. Returns
    /// false, changing nothing, if the lease is no longer open.
    /// </summary>
    public async Task<bool> PostponeAsync(PulledDelivery delivery, TimeSpan retryAfter)
    {
        var notOpen = await PostponeAsync([new Postponement(delivery.Lease, retryAfter)]).ConfigureAwait(false);
        return notOpen.Count == 0;
    }

    /// <summary>Hands deliveries back in one commit, and returns the leases that were no longer open.</summary>
    public async Task<IReadOnlyList<string>> PostponeAsync(IEnumerable<Postponement> items)
    {
        Postponement[] postponements = [.. items];
        foreach (var postponement in postponements)
            Require.Postponement(postponement.RetryAfter);
        return await _queue.SendAsync(new Postpone(_name, postponements), CancellationToken.None).ConfigureAwait(false);
    }

    /// <summary>Records successes in one commit, and returns the leases that were no longer open.</summary>
    public Task<IReadOnlyList<string>> AckAsync(IEnumerable<Ack> items) =>
        _queue.SendAsync(new Acknowledge(_name, [.. items]), CancellationToken.None);

    /// <summary>Records failed attempts in one commit, and returns the leases that were no longer open.</summary>
    public Task<IReadOnlyList<string>> NackAsync(IEnumerable<Nack> items) =>
        _queue.SendAsync(new Reject(_name, [.. items]), CancellationToken.None);

    /// <summary>Renews leases in one commit, and returns those that were no longer open.</summary>
    public Task<IReadOnlyList<string>> RenewAsync(IEnumerable<string> leases) =>
        _queue.SendAsync(new Renew(_name, [.. leases]), CancellationToken.None);
}
