using Akka.Actor;

namespace Mq.Handlers;

/// <summary>
/// A queue's place in line for running a delivery that may end the process. One such runs at a time in the whole
/// process. The queue actor is sent this object at once, and again when its turn has come.
/// </summary>
internal sealed class SuspectPermit : IDisposable
{
    private static readonly List<SuspectPermit> Line = [];

    private readonly IActorRef _queue;

    public SuspectPermit(IActorRef queue)
    {
        _queue = queue;
        lock (Line)
        {
            Line.Add(this);
            queue.Tell(this);
        }
    }

    public bool IsGranted
    {
        get
        {
            lock (Line)
                return Line.FirstOrDefault() == this;
        }
    }

    public void Dispose()
    {
        lock (Line)
        {
            var held = IsGranted;
            Line.Remove(this);
            if (held && Line is [var next, ..])
                next._queue.Tell(next);
        }
    }
}
