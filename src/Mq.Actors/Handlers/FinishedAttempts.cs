using Akka.Actor;
using Mq.Rules;

namespace Mq.Handlers;

/// <summary>
/// Ended attempts on their way to the queue actor. Each is here at once, but the actor is told only of the first
/// that it has not taken, so under load one message brings many. The offers made bound their number.
/// </summary>
internal sealed class Outcomes(IActorRef queue)
{
    private readonly List<(Attempt, bool)> _ended = [];

    /// <summary>A late one is the return of a handler that was abandoned.</summary>
    public void Add(Attempt attempt, bool late = false)
    {
        lock (_ended)
        {
            _ended.Add((attempt, late));
            if (_ended.Count > 1)
                return;
        }
        queue.Tell(this, ActorRefs.NoSender);
    }

    public bool TryTake(List<(Attempt, bool)> into)
    {
        lock (_ended)
        {
            into.AddRange(_ended);
            _ended.Clear();
        }
        return into.Count > 0;
    }
}
