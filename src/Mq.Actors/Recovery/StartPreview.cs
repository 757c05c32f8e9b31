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
        var partitions = new Journal(store, queue.Name, 0).Guard(() => store.Partitions(queue.Name, null));
        if (partitions == 0)
            return [$"{queue.Name} is new."];
        if (partitions != queue.Partitions)
            PartitionCount.RequireChangeable(store, queue.Name, partitions, shared);
        var changes = new StartChanges(queue, consumers);
        for (var partition = 0; partition < Math.Min(partitions, queue.Partitions); partition++)
        {
            var (state, last, _) = Replay.Recover(
                new Journal(store, queue.Name, partition),
                queue.DedupeWindow,
                cancellationToken
            );
            changes.Add(state, partition, Math.Max(last.Time, Micros.Of(time.GetUtcNow()) - last.Skew));
        }
        return changes.Lines();
    }
}
