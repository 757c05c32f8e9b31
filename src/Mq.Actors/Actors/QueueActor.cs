using Akka.Actor;
using Mq.Rules;
using Mq.Runtime;
using static Mq.Actors.QueueActorProtocol;

namespace Mq.Actors;

/// <summary>
/// The way into a partition. Its <see cref="QueueMailbox"/> bounds the publishes. It forwards commands to the
/// <see cref="CoordinatorActor"/> in arrival order, and those that arrive together as one message.
/// </summary>
internal sealed class QueueActor(PartitionLifecycle lifecycle) : UntypedActor
{
    private readonly List<Command> _arrived = [];

    // Kept until the coordinator has taken their commands, so that they can be refused if it stops first.
    private readonly Queue<CommandBurst> _forwarded = [];
    private IActorRef _coordinator = ActorRefs.Nobody;

    protected override void OnReceive(object message)
    {
        switch (message)
        {
            case Command command:
                if (_arrived.Count == 0)
                    EndBurstSoon();
                _arrived.Add(command);
                break;
            case EndOfBurst:
                ForwardArrived();
                break;
            case CoordinatorProtocol.CancelWait or CoordinatorProtocol.GateChanged or StopPartition:
                // None may overtake the commands before it.
                ForwardArrived();
                _coordinator.Tell(message);
                break;
            case ForwardTo next:
                RefuseForwarded();
                _coordinator = next.Coordinator;
                break;
        }
    }

    // Not the default, which calls PostStop: the mailbox outlasts a restart, so the partition still takes commands.
    protected override void PreRestart(Exception reason, object message) => RefuseAll();

    protected override void PostStop()
    {
        lifecycle.OnQueueActorStopped();
        RefuseAll();
    }

    /// <summary>
    /// The callers whom a commit has just answered wait in the thread pool's queue. Going behind them makes one burst
    /// of their next commands, and not one for each.
    /// </summary>
    private void EndBurstSoon() =>
        ThreadPool.UnsafeQueueUserWorkItem(
            static self => self.Tell(new EndOfBurst(), ActorRefs.NoSender),
            Self,
            preferLocal: false
        );

    private void ForwardArrived()
    {
        if (_arrived.Count == 0)
            return;
        while (_forwarded.Count > 0 && _forwarded.Peek().IsEmpty)
            _forwarded.Dequeue();

        var burst = new CommandBurst([.. _arrived]);
        _arrived.Clear();
        _forwarded.Enqueue(burst);
        _coordinator.Tell(burst);
    }

    private void RefuseForwarded()
    {
        while (_forwarded.TryDequeue(out var burst))
            burst.RefuseRest(lifecycle.Unavailable);
    }

    private void RefuseAll()
    {
        RefuseForwarded();
        foreach (var command in _arrived)
            command.Fail(lifecycle.Unavailable());
    }
}
