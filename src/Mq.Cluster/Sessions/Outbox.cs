using System.Collections.Concurrent;
using Akka.Actor;
using Mq.Cluster.Wire;

namespace Mq.Cluster.Sessions;

/// <summary>
/// The items that wait for a session's actor to send them. Any thread may add one. It holds no more than the requests
/// that are unanswered, and those have their bounds.
/// </summary>
internal sealed class Outbox(IActorRef actor)
{
    private readonly ConcurrentQueue<SessionItem> _items = [];
    private int _actorIsTold;

    public void Add(SessionItem item)
    {
        _items.Enqueue(item);
        if (Interlocked.Exchange(ref _actorIsTold, 1) == 0)
            actor.Tell(new HasItems(), ActorRefs.NoSender);
    }

    /// <summary>The actor is told again only after it has found the outbox empty.</summary>
    public SessionItem? Take()
    {
        if (_items.TryDequeue(out var item))
            return item;
        Interlocked.Exchange(ref _actorIsTold, 0);
        return _items.TryDequeue(out item) ? item : null;
    }

    internal sealed record HasItems;
}
