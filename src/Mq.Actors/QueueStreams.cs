using System.Runtime.CompilerServices;
using Akka;
using Akka.Streams.Dsl;
using Mq.Partitions;
using Mq.Rules;

namespace Mq;

/// <summary>Queues as ends of Akka streams.</summary>
public static class QueueStreams
{
    private const int MostMessages = 1000;
    private const long MostBytes = 4 << 20;
    private static readonly TimeSpan Pause = TimeSpan.FromMilliseconds(50);

    /// <summary>
    /// Publishes in order, in batches of what gathered during the last commit, and holds the stream while the queue is
    /// full. Its task completes once all is on disk; any other refusal fails the stream.
    /// </summary>
    public static Sink<T, Task<Done>> AsSink<T>(this MessageQueue queue)
    {
        // A batch waits until it fits whole, so it takes a small share of the queue.
        var count = Math.Clamp(
            Math.Min(queue.Spec.Capacity ?? int.MaxValue, queue.Spec.MaxDedupeKeys) / 4,
            1,
            MostMessages
        );
        var bytes = Math.Clamp(queue.Spec.MaxBytes / 4, 1, MostBytes);
        return Akka
            .Streams.Dsl.Flow.Create<T>()
            .Select(Bodies.ToMessage)
            .BatchWeighted(
                bytes,
                message => Math.Max(Sizes.Of(message), (bytes + count - 1) / count),
                List<Message> (first) => [first],
                (batch, next) =>
                {
                    batch.Add(next);
                    return batch;
                }
            )
            .SelectAsync(1, async batch =>
            {
                await Task.WhenAll(
                        batch
                            .GroupBy(message => Routing.Of(message, queue.Spec.Partitions))
                            .Select(part => PublishAsync(queue, part))
                    )
                    .ConfigureAwait(false);
                return Done.Instance;
            })
            .ToMaterialized(Sink.Ignore<Done>(), Keep.Right);
    }

    /// <summary>Leases deliveries on demand, up to <paramref name="batch"/> at a time. The stream acknowledges each through <paramref name="consumer"/>.</summary>
    public static Source<PulledDelivery, NotUsed> AsSource(this PullConsumer consumer, int batch = 1)
    {
        Require.Count("batch", batch);
        return Source.From(() => DrainAsync(consumer, batch));
    }

    private static async Task PublishAsync(MessageQueue queue, IEnumerable<Message> batch)
    {
        while (true)
        {
            try
            {
                await queue.PublishBatchAsync(batch).ConfigureAwait(false);
                return;
            }
            catch (MqException e) when (e.Error == MqError.Full)
            {
                // Even the line for room is full.
                await Task.Delay(Pause).ConfigureAwait(false);
            }
        }
    }

    private static async IAsyncEnumerable<PulledDelivery> DrainAsync(
        PullConsumer consumer,
        int batch,
        [EnumeratorCancellation] CancellationToken cancellationToken = default
    )
    {
        while (true)
        {
            foreach (
                var delivery in await consumer
                    .DrainAsync(batch, Timeout.InfiniteTimeSpan, cancellationToken)
                    .ConfigureAwait(false)
            )
                yield return delivery;
        }
    }
}
