using Mq.Rules;
using Mq.Runtime;

namespace Mq.Partitions;

/// <summary>
/// A worker's take from many partitions. It asks them in turn. If none has a delivery, it waits at all of them without
/// leasing, and then asks again. So it never leases more than the worker asked for, and a partition that is down does
/// not keep it from the others.
/// </summary>
internal sealed class PartitionedTake(IQueueEngine[] partitions, TimeProvider time)
{
    private static readonly TimeSpan RetryDelayWhenDown = TimeSpan.FromMilliseconds(500);

    public async Task<IReadOnlyList<PulledDelivery>> TakeAsync(Take take, CancellationToken cancellationToken)
    {
        var started = time.GetTimestamp();
        while (true)
        {
            cancellationToken.ThrowIfCancellationRequested();
            var taken = await PollAsync(take).ConfigureAwait(false);
            var timeLeft = TimeLeft(take.Timeout, started);
            if (taken.Count > 0 || timeLeft <= 0)
                return taken;
            await WaitAtAllAsync(take.Consumer, timeLeft, cancellationToken).ConfigureAwait(false);
        }
    }

    private static bool IsDown(MqException e) => e.Error is MqError.Unavailable or MqError.OutcomeUnknown;

    private long TimeLeft(long timeout, long started) =>
        timeout == Micros.Never ? Micros.Never : timeout - Micros.Of(time.GetElapsedTime(started));

    /// <summary>Leases what is ready now, without waiting.</summary>
    private async Task<IReadOnlyList<PulledDelivery>> PollAsync(Take take)
    {
        Require.Count("max", take.Max);
        var taken = new List<PulledDelivery>();
        var partitionsDown = 0;
        var bytes = 0L;
        // A counter could fall into step with a worker's own pattern, and then always pass over one partition.
        var first = Random.Shared.Next(partitions.Length);
        for (var i = 0; i < partitions.Length; i++)
        {
            if (taken.Count >= take.Max || bytes >= Sizes.AnswerBytes)
                break;
            var partition = partitions[(first + i) % partitions.Length];
            try
            {
                var takeRest = new Take(take.Consumer, take.Max - taken.Count) { Timeout = 0 };
                var deliveries = await partition.SendAsync(takeRest, CancellationToken.None).ConfigureAwait(false);
                taken.AddRange(deliveries);
                bytes += deliveries.Sum(Sizes.Of);
            }
            catch (MqException) when (taken.Count > 0)
            {
                // What is leased already must reach the worker.
            }
            catch (MqException e) when (IsDown(e))
            {
                partitionsDown++;
                if (partitionsDown == partitions.Length)
                    throw;
            }
        }
        return taken;
    }

    /// <summary>Waits until any partition may have a delivery, or the time is up.</summary>
    private async Task WaitAtAllAsync(string consumer, long timeout, CancellationToken cancellationToken)
    {
        using var stopWaiting = CancellationTokenSource.CreateLinkedTokenSource(cancellationToken);
        var waits = partitions.Select(partition => WaitAtAsync(partition, consumer, timeout, stopWaiting.Token));
        var firstToEnd = await Task.WhenAny(waits).ConfigureAwait(false);
        await stopWaiting.CancelAsync().ConfigureAwait(false);
        // This passes on its error, if it has one.
        await firstToEnd.ConfigureAwait(false);
    }

    private static async Task WaitAtAsync(
        IQueueEngine partition,
        string consumer,
        long timeout,
        CancellationToken cancellationToken
    )
    {
        try
        {
            var wait = new Take(consumer, max: 1) { OnlyWaits = true, Timeout = timeout };
            await partition.SendAsync(wait, cancellationToken).ConfigureAwait(false);
        }
        catch (MqException e) when (IsDown(e))
        {
            var delay = Math.Min(timeout, Micros.Of(RetryDelayWhenDown));
            await Task.Delay(TimeSpan.FromMicroseconds(delay), cancellationToken).ConfigureAwait(false);
        }
    }
}
