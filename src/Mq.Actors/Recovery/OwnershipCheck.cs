using Akka.Actor;
using Mq.Partitions;
using Mq.Rules;
using Mq.Runtime;

namespace Mq.Recovery;

/// <summary>
/// Whether a partition is still this process's. Starting a handler needs no commit, so the journal's fence does not stop
/// it: a node that was frozen would wake and run what its partition's next owner has long finished.
/// </summary>
internal sealed class Tenure(LocalPartition partition, QueueClock clock, IActorRef queue)
{
    // Well below the time in which a cluster gives up on a node.
    private const long Trusted = 2 * Micros.Second;

    private readonly Lock _lock = new();
    private long _trustedUntil = partition.Runtime.Store.IsExclusive ? Micros.Never : 0;

    /// <summary>Why it cannot go on. The queue actor is then sent this object.</summary>
    public MqException? Loss { get; private set; }

    /// <summary>Blocks while it asks the store, which it does only if the last answer is old.</summary>
    public bool HoldsAt(long now)
    {
        if (now < Volatile.Read(ref _trustedUntil))
            return true;
        lock (_lock)
        {
            if (Loss is null && clock.Now >= _trustedUntil)
                Ask();
            return Loss is null;
        }
    }

    private void Ask()
    {
        var (journal, asked) = (partition.Journal, clock.Now);
        try
        {
            // A new owner commits before it starts anything.
            var last = journal.Guard(() => journal.Store.Range(journal.Id).Last);
            Require.That(
                last <= partition.LastCut?.Sequence,
                $"Another process has taken over {journal.Id}.",
                MqError.Unavailable
            );
            Volatile.Write(ref _trustedUntil, asked + Trusted);
        }
        catch (MqException e)
        {
            Loss = e;
            queue.Tell(this, ActorRefs.NoSender);
        }
    }
}
