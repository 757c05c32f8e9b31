using Mq.Rules;
using Mq.Runtime;

namespace Mq.Partitions;

/// <summary>
/// A worker's take from many partitions. It asks them in turn; if none has anything, it waits at all without leasing,
/// and asks again. So it never leases more than it asked for, and a partition that is down keeps it from no other.
/// </summary>
internal sealed class PartitionedTake(IQueueEngine[] partitions, TimeProvider time)
{
    private static readonly TimeSpan LookAgain = TimeSpan.FromMilliseconds(500);

    public async Task<IReadOnlyList<PulledDelivery>> TakeAsync(Take take, CancellationToken cancellationToken)
    {
        for (var started = time.GetTimestamp(); ; )
        {
            cancellationToken.ThrowIfCancellationRequested();
            var taken = await PollAsync(take).ConfigureAwait(false);
            var left =
                take.Timeout == Micros.Never ? Micros.Never : take.Timeout - Micros.Of(time.GetElapsedTime(started));
            if (taken.Count > 0 || left <= 0)
                return taken;
            using var woken = CancellationTokenSource.CreateLinkedTokenSource(cancellationToken);
            var first = await Task.WhenAny(
                    partitions.Select(partition => WaitAsync(partition, take, left, woken.Token))
                )
                .ConfigureAwait(false);
            await woken.CancelAsync().ConfigureAwait(false);
            await first.ConfigureAwait(false);
        }
    }

    private static bool IsDown(MqException e) => e.Error is MqError.Unavailable or MqError.OutcomeUnknown;

    private static async Task WaitAsync(IQueueEngine partition, Take take, long timeout, CancellationToken woken)
    {
        try
        {
            await partition
                .SendAsync(new Take(take.Consumer, 1) { OnlyWaits = true, Timeout = timeout }, woken)
                .ConfigureAwait(false);
        }
        catch (MqException e) when (IsDown(e))
        {
            await Task.Delay(TimeSpan.FromMicroseconds(Math.Min(timeout, Micros.Of(LookAgain))), woken)
                .ConfigureAwait(false);
        }
    }

    private async Task<IReadOnlyList<PulledDelivery>> PollAsync(Take take)
    {
        Require.Count("max", take.Max);
        var taken = new List<PulledDelivery>();
        var down = 0;
        var bytes = 0L;
        // At random, because a counter can fall into step with a worker's own pattern, and then always pass over one partition.
        var first = Random.Shared.Next(partitions.Length);
        for (var i = 0; i < partitions.Length && taken.Count < take.Max && bytes < Sizes.AnswerBytes; i++)
        {
            var partition = partitions[(first + i) % partitions.Length];
            try
            {
                var more = await partition
                    .SendAsync(new Take(take.Consumer, take.Max - taken.Count) { Timeout = 0 }, default)
                    .ConfigureAwait(false);
                taken.AddRange(more);
                bytes += more.Sum(Sizes.Of);
            }
            catch (MqException e) when (taken.Count > 0 || (IsDown(e) && ++down < partitions.Length))
            {
                // What is leased must reach the worker.
            }
        }
        return taken;
    }
}
