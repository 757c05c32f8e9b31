using Akka.Actor;
using Mq.Cluster.Wire;

namespace Mq.Cluster.Sessions;

/// <summary>
/// One end of a session, in which one node calls the partitions of another. It lasts until a frame is lost or the
/// other end falls silent. Until then, every item arrives once and in order.
/// </summary>
internal abstract class SessionActor : UntypedActor, IWithTimers
{
    private const int MaxFrameBytes = 256 * 1024;

    private static readonly TimeSpan TickInterval = TimeSpan.FromMilliseconds(500);

    private readonly FrameStream _stream;

    protected SessionActor()
    {
        Outbox = new Outbox(Self);
        var remotingLimit = Context.System.Settings.Config.GetByteSize("akka.remote.dot-netty.tcp.maximum-frame-size");
        _stream = new FrameStream((int)Math.Min(MaxFrameBytes, remotingLimit!.Value / 2), Outbox.Take);
    }

    public ITimerScheduler Timers { get; set; } = null!;

    protected Outbox Outbox { get; }

    /// <summary>The other end, once it is known.</summary>
    protected IActorRef? Peer { get; set; }

    /// <summary>It is counted in ticks, so that time in which this process stood still is left out.</summary>
    protected TimeSpan Silence { get; private set; }

    protected override void PreStart() => Timers.StartPeriodicTimer(nameof(Tick), new Tick(), TickInterval);

    protected override void PostStop() => Peer?.Tell(new CloseSession());

    protected override void OnReceive(object message)
    {
        switch (message)
        {
            case Frame frame when Peer is null || Sender.Equals(Peer):
                Peer = Sender;
                Receive(frame);
                break;
            case Outbox.HasItems:
                SendFrames();
                break;
            case Tick:
                Silence += TickInterval;
                Peer?.Tell(_stream.Heartbeat());
                OnTick();
                break;
            case CloseSession when Sender.Equals(Peer):
                Peer = null;
                Context.Stop(Self);
                break;
        }
    }

    protected abstract void OnItem(SessionItem item);

    protected abstract void OnTick();

    protected virtual void OnHeard() { }

    private void Receive(Frame frame)
    {
        if (!_stream.TryReceive(frame, out var items))
        {
            Context.Stop(Self);
            return;
        }
        Silence = TimeSpan.Zero;
        OnHeard();
        foreach (var item in items)
            OnItem(item);
        SendFrames();
    }

    private void SendFrames()
    {
        while (Peer is not null && _stream.NextFrame() is { } frame)
            Peer.Tell(frame);
    }

    private sealed record Tick;
}
