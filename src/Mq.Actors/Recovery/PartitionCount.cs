using Mq.Rules;
using Mq.Storage;

namespace Mq.Recovery;

/// <summary>
/// A queue's number of partitions. It decides where each key goes, and so is fixed once the queue has held data.
/// </summary>
internal static class PartitionCount
{
    /// <summary>The stored number, or zero if the store does not know the queue.</summary>
    public static int Read(IStore store, string queue) =>
        StoreErrors.Translate(store, queue, () => store.GetPartitionCount(queue));

    /// <summary>
    /// Stores the declared number, or refuses it. Other nodes may be using a store that is <paramref name="shared"/>.
    /// </summary>
    public static void Agree(IStore store, QueueSpec queue, bool shared) =>
        StoreErrors.Translate(store, queue.Name, () => StoreDeclared(store, queue, shared));

    public static void RequireChangeable(IStore store, string queue, int stored, bool shared)
    {
        var created = $"Queue '{queue}' was created with partitions = {stored}";
        var hasHeldData = Enumerable.Range(0, stored).Any(partition => HasHeldData(store, queue, partition));
        Require.That(
            !hasHeldData,
            $"{created}, and has held data, so another number would break the order of its keys. "
                + "Keep it, or drain it into a new queue."
        );
        Require.That(
            !shared,
            $"{created}, which other nodes may be using. "
                + "To change that, stop them all, and start one once outside the cluster."
        );
    }

    private static int StoreDeclared(IStore store, QueueSpec queue, bool shared)
    {
        var stored = store.GetOrAddPartitionCount(queue.Name, queue.Partitions);
        if (stored != queue.Partitions)
        {
            RequireChangeable(store, queue.Name, stored, shared);
            store.SetPartitionCount(queue.Name, queue.Partitions);
        }
        return queue.Partitions;
    }

    // Whatever a start does not declare again counts as data, because new partitions would lack it.
    private static bool HasHeldData(IStore store, string queue, int partition)
    {
        var state = Replay.Inspect(store, queue, partition, CancellationToken.None).State;
        var hasAcceptedMessages = state.NextNumber > 1;
        return hasAcceptedMessages
            || state.Checkpoints.Count > 0
            || state.Schedules.HasPauseOrHeldOccurrence
            || state.Consumers.Values.Any(consumer => consumer.Spec.SelfContained || consumer.PausedFrom is not null);
    }
}
