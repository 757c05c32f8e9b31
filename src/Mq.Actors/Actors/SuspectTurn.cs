using Akka.Actor;

namespace Mq.Actors;

/// <summary>
/// A queue's place in line for running a delivery that may end the process. One such runs at a time in the whole
/// process. The queue actor is sent this object when its turn has come.
/// </summary>
internal sealed class SuspectTurn : IDisposable
{
    private static readonly List<SuspectTurn> Line = [];

    private readonly IActorRef _queue;

    public SuspectTurn(IActorRef queue)
    {
        _queue = queue;
        lock (Line)
        {
            Line.Add(this);
            if (Line.Count == 1)
                queue.Tell(this);
        }
    }

    public void Dispose()
    {
        lock (Line)
        {
            var held = Line is [var first, ..] && first == this;
            Line.Remove(this);
            if (held && Line is [var next, ..])
                next._queue.Tell(next);
        }
    }
}
