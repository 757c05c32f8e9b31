using Mq.Storage;

namespace Mq.Recovery;

/// <summary>Finds the queues that still have messages in a store, but that a start does not declare.</summary>
internal static class StrandedQueues
{
    public static IReadOnlyList<StrandedQueue> Find(
        IStore store,
        IReadOnlyList<string> declared,
        CancellationToken cancellationToken
    )
    {
        // An error names a queue, and any declared one will do.
        var stored = StoreErrors.Translate(store, declared[0], store.Queues);
        var stranded = new List<StrandedQueue>();
        foreach (var name in stored.Except(declared))
        {
            var queue = CountMessages(store, name, cancellationToken);
            if (queue.Pending + queue.Dead > 0 || queue.Problem is not null)
                stranded.Add(queue);
        }
        return stranded;
    }

    private static StrandedQueue CountMessages(IStore store, string name, CancellationToken cancellationToken)
    {
        var queue = new StrandedQueue(name, Pending: 0, Dead: 0);
        try
        {
            var partitions = PartitionCount.Read(store, name);
            for (var partition = 0; partition < partitions; partition++)
            {
                var state = Replay.Inspect(store, name, partition, cancellationToken).State;
                queue = queue with { Pending = queue.Pending + state.Pending, Dead = queue.Dead + state.Dead };
            }
            return queue;
        }
        catch (MqException e)
        {
            // Damage to a queue that nobody declares must not stop the others.
            return queue with { Problem = e.Message };
        }
    }
}
