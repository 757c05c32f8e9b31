using Mq.Storage;

namespace Mq.Recovery;

/// <summary>Finds the queues that a store holds messages of, and that a start does not declare.</summary>
internal static class StrandedQueues
{
    public static IReadOnlyList<StrandedQueue> Find(
        IStore store,
        IReadOnlyList<string> declared,
        CancellationToken cancellationToken
    ) =>
        [
            .. new Journal(store, declared[0], 0)
                .Guard(store.Queues)
                .Except(declared)
                .Select(name => Count(store, name, cancellationToken))
                .Where(queue => queue.Pending + queue.Dead > 0 || queue.Problem is not null),
        ];

    // Damage to a queue that nobody declares must not stop the others.
    private static StrandedQueue Count(IStore store, string name, CancellationToken cancellationToken)
    {
        var queue = new StrandedQueue(name, 0, 0);
        try
        {
            var partitions = new Journal(store, name, 0).Guard(() => store.Partitions(name, null));
            for (var partition = 0; partition < partitions; partition++)
            {
                var state = Replay
                    .Recover(new Journal(store, name, partition), dedupeWindow: 1, cancellationToken)
                    .State;
                queue = queue with { Pending = queue.Pending + state.Pending, Dead = queue.Dead + state.Dead };
            }
            return queue;
        }
        catch (MqException e)
        {
            return queue with { Problem = e.Message };
        }
    }
}
