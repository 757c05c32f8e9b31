using System.Runtime.CompilerServices;
using Akka;
using Akka.Streams.Dsl;
using Mq.Partitions;

namespace Mq;

/// <summary>Connects queues to Akka.Streams, as sinks and sources.</summary>
public static class QueueStreams
{
    private const int MaxBatchMessages = 1000;
    private const long MaxBatchBytes = 4 << 20;

    // A batch waits until it fits whole, so it may take only a small share of the queue.
    private const int BatchesPerQueue = 4;

    private static readonly TimeSpan RetryDelay = TimeSpan.FromMilliseconds(50);

    /// <summary>
    /// Returns a sink that publishes in order. Each batch is what gathered during the last commit. A full queue applies
    /// backpressure, and any other refusal fails the stream. The sink's task completes once every message is on disk.
    /// </summary>
    public static Sink<T, Task<Done>> AsSink<T>(this MessageQueue queue)
    {
        var messageLimit = Math.Min(queue.SmallestShare.Capacity ?? int.MaxValue, queue.SmallestShare.MaxDedupeKeys);
        var batchMessages = Math.Clamp(messageLimit / BatchesPerQueue, 1, MaxBatchMessages);
        var batchBytes = Math.Clamp(queue.SmallestShare.MaxBytes / BatchesPerQueue, 1, MaxBatchBytes);

        // Akka limits a batch only by weight. A minimum weight for each message limits their number too.
        var minWeight = (batchBytes + batchMessages - 1) / batchMessages;

        return Flow.Create<T>()
            .Select(queue.Serializer.ToMessage)
            .BatchWeighted(batchBytes, message => Math.Max(message.Size, minWeight), StartBatch, AddToBatch)
            .SelectAsync(parallelism: 1, batch => PublishByPartitionAsync(queue, batch))
            .ToMaterialized(Sink.Ignore<Done>(), Keep.Right);
    }

    /// <summary>
    /// Returns a source that leases deliveries on demand, up to <paramref name="batch"/> at a time. Your stream must
    /// acknowledge each one through <paramref name="consumer"/>.
    /// </summary>
    public static Source<PulledDelivery, NotUsed> AsSource(this PullConsumer consumer, int batch = 1)
    {
        Require.Count("batch", batch);
        return Source.From(() => DrainAsync(consumer, batch));
    }

    private static List<Message> StartBatch(Message first) => [first];

    private static List<Message> AddToBatch(List<Message> batch, Message next)
    {
        batch.Add(next);
        return batch;
    }

    private static async Task<Done> PublishByPartitionAsync(MessageQueue queue, List<Message> batch)
    {
        var byPartition = batch.GroupBy(message => Routing.Of(message, queue.SmallestShare.Partitions));
        var publishes = byPartition.Select(messages => PublishWithinGroupCapacityAsync(queue, messages));
        await Task.WhenAll(publishes).ConfigureAwait(false);
        return Done.Instance;
    }

    private static async Task PublishWithinGroupCapacityAsync(MessageQueue queue, IEnumerable<Message> messages)
    {
        int? limit = queue.SmallestShare.GroupCapacity is { } slots ? Math.Max(1, slots / BatchesPerQueue) : null;
        var tally = new GroupTally(limit);
        var batch = new List<Message>();
        foreach (var message in messages)
        {
            var fits = tally.Add(message);
            if (!fits)
            {
                await PublishWithRetryAsync(queue, batch).ConfigureAwait(false);
                batch = [];
                tally = new GroupTally(limit);
                tally.Add(message);
            }
            batch.Add(message);
        }
        await PublishWithRetryAsync(queue, batch).ConfigureAwait(false);
    }

    private static async Task PublishWithRetryAsync(MessageQueue queue, IEnumerable<Message> batch)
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
                // A publish waits for room, so this means that no more producers may wait.
                await Task.Delay(RetryDelay).ConfigureAwait(false);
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
            var deliveries = await consumer
                .DrainAsync(batch, Timeout.InfiniteTimeSpan, cancellationToken)
                .ConfigureAwait(false);
            foreach (var delivery in deliveries)
                yield return delivery;
        }
    }
}
