using Microsoft.EntityFrameworkCore;
using Mq.EntityFrameworkCore.Relay;

namespace Mq;

/// <summary>The outbox of one context, for tests and operators. <c>AddMqOutbox</c> registers it as a service.</summary>
public sealed class MqOutbox<TContext>
    where TContext : DbContext
{
    private static readonly TimeSpan EmptyCheckInterval = TimeSpan.FromMilliseconds(10);

    private readonly OutboxRelay _relay;

    internal MqOutbox(OutboxRelay relay) => _relay = relay;

    /// <summary>Waits until every committed message is in its queue or has been set aside.</summary>
    public async Task WaitUntilEmptyAsync(CancellationToken cancellationToken = default)
    {
        while (await _relay.Table.HasWaitingAsync(cancellationToken).ConfigureAwait(false))
            await Task.Delay(EmptyCheckInterval, cancellationToken).ConfigureAwait(false);
    }

    /// <summary>
    /// Waits until the outbox is empty and every message of these queues has ended, including those that handlers
    /// published through the outbox meanwhile. It is meant for tests.
    /// </summary>
    public async Task WaitUntilIdleAsync(
        IEnumerable<IMessageQueue> queues,
        CancellationToken cancellationToken = default
    )
    {
        IMessageQueue[] all = [.. queues];
        var accepted = await CountAcceptedAsync(all, cancellationToken).ConfigureAwait(false);
        while (true)
        {
            await all.WaitUntilIdleAsync(cancellationToken).ConfigureAwait(false);
            await WaitUntilEmptyAsync(cancellationToken).ConfigureAwait(false);
            var acceptedBefore = accepted;
            accepted = await CountAcceptedAsync(all, cancellationToken).ConfigureAwait(false);
            if (accepted == acceptedBefore)
                return;
        }
    }

    /// <summary>
    /// Lets the relay try again the row with this <see cref="OutboxMessage.Id"/>, or else every row that was set aside.
    /// Returns how many rows that is.
    /// </summary>
    public async Task<int> PutBackAsync(long? id = null, CancellationToken cancellationToken = default)
    {
        var count = await _relay.Table.PutBackAsync(id, cancellationToken).ConfigureAwait(false);
        _relay.PollSoon();
        return count;
    }

    private static async Task<long> CountAcceptedAsync(IMessageQueue[] queues, CancellationToken cancellationToken)
    {
        var statuses = await Task.WhenAll(queues.Select(queue => queue.GetStatusAsync(cancellationToken)))
            .ConfigureAwait(false);
        return statuses.Sum(status => status.Accepted);
    }
}
