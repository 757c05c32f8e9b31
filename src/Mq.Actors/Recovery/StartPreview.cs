using Mq.Rules;
using Mq.Storage;

namespace Mq.Recovery;

/// <summary>Reads a store, and says what starting one of its queues would do.</summary>
internal static class StartPreview
{
    /// <exception cref="MqException">The start would be refused.</exception>
    public static IEnumerable<string> Of(
        IStore store,
        QueueSpec queue,
        IReadOnlyList<ConsumerSpec> consumers,
        bool shared,
        TimeProvider time,
        CancellationToken cancellationToken
    )
    {
        var storedPartitions = PartitionCount.Read(store, queue.Name);
        if (storedPartitions == 0)
            return [$"{queue.Name} is new."];
        if (storedPartitions != queue.Partitions)
            PartitionCount.RequireChangeable(store, queue.Name, storedPartitions, shared);
        var changes = new StartChanges(queue, consumers);
        var keptPartitions = Math.Min(storedPartitions, queue.Partitions);
        for (var partition = 0; partition < keptPartitions; partition++)
        {
            var journal = new Journal(store, queue.Name, partition);
            var recovered = Replay.Recover(journal, queue.DedupeWindow, cancellationToken);
            // This is the queue's clock, which never goes back.
            var now = Math.Max(recovered.Last.Time, Micros.Of(time.GetUtcNow()) - recovered.Last.Skew);
            changes.Add(recovered.State, partition, now, skew: Micros.Of(time.GetUtcNow()) - now);
        }
        return changes.Lines();
    }
}
