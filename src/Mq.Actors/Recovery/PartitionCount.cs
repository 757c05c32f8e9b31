using Mq.Rules;
using Mq.Storage;

namespace Mq.Recovery;

/// <summary>A queue's number of partitions, which says where each key goes, and so is fixed once the queue holds data.</summary>
internal static class PartitionCount
{
    /// <summary>Stores the declared number, or refuses it. Other nodes may be using a store that is <paramref name="shared"/>.</summary>
    public static void Agree(IStore store, QueueSpec queue, bool shared) =>
        new Journal(store, queue.Name, 0).Guard(() =>
        {
            var stored = store.Partitions(queue.Name, queue.Partitions);
            if (stored == queue.Partitions)
                return stored;
            RequireChangeable(store, queue.Name, stored, shared);
            store.Repartition(queue.Name, queue.Partitions);
            return queue.Partitions;
        });

    public static void RequireChangeable(IStore store, string queue, int stored, bool shared)
    {
        var created = $"Queue '{queue}' was created with partitions = {stored}";
        Require.That(
            !Enumerable.Range(0, stored).Any(partition => HasHeldData(new Journal(store, queue, partition))),
            $"{created}, and has held data, so another number would break the order of its keys. Keep it, or drain it into a new queue."
        );
        Require.That(
            !shared,
            $"{created}, which other nodes may be using. To change that, stop them all, and start one once outside the cluster."
        );
    }

    // New partitions would lack whatever a start does not declare again.
    private static bool HasHeldData(Journal journal) =>
        Replay.Recover(journal, dedupeWindow: 1, default).State is var state
        && (
            state.NextNumber > 1
            || state.Checkpoints.Count > 0
            || state.Consumers.Values.Any(consumer => consumer.Spec.SelfContained || consumer.PausedFrom is not null)
        );
}
