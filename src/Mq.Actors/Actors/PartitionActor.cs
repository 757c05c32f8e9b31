using Akka.Actor;
using Mq.Rules;
using Mq.Runtime;
using Mq.Telemetry;
using static Mq.Actors.QueueActorProtocol;

namespace Mq.Actors;

/// <summary>
/// Supervises one partition. Whatever fails below it, a new coordinator starts from the journal, as after a crash. That
/// is the one recovery path. It is a new actor and not a restarted one, so nothing meant for the old one can reach it.
/// </summary>
/// <param name="spec">Bounds the queue actor's mailbox.</param>
/// <param name="lifecycle">Is told of failures, and of the end.</param>
/// <param name="log">Is told of failures too.</param>
/// <param name="coordinatorProps">Makes each coordinator.</param>
/// <param name="queueActor">Is given the queue actor, once that exists.</param>
internal sealed class PartitionActor(
    QueueSpec spec,
    PartitionLifecycle lifecycle,
    MqLog log,
    Props coordinatorProps,
    TaskCompletionSource<IActorRef> queueActor
) : UntypedActor
{
    private IActorRef _queue = ActorRefs.Nobody;
    private IActorRef _coordinator = ActorRefs.Nobody;
    private string? _loggedProblem;

    protected override void PreStart()
    {
        var props = Props
            .Create(() => new QueueActor(lifecycle))
            .WithDispatcher(QueueRuntime.Dispatcher)
            .WithMailbox(QueueRuntime.Mailbox);
        _queue = Context.ActorOf(props, "queue");
        Context.Watch(_queue);
        _queue.Tell(new SetMailboxBound(spec));
        StartCoordinator();
        queueActor.SetResult(_queue);
    }

    protected override void OnReceive(object message)
    {
        switch (message)
        {
            case StopPartition:
                _queue.Tell(message);
                break;
            case Terminated stopped when stopped.ActorRef.Equals(_coordinator):
                OnCoordinatorStopped();
                break;
            case Terminated:
                // Callers have no other way in than the queue actor.
                Context.Stop(Self);
                break;
        }
    }

    protected override void PostStop() => lifecycle.OnStopped();

    protected override SupervisorStrategy SupervisorStrategy() => new StrategyByChild(Decide);

    private void StartCoordinator()
    {
        _coordinator = Context.ActorOf(coordinatorProps, "coordinator");
        Context.Watch(_coordinator);
        _queue.Tell(new ForwardTo(_coordinator));
    }

    private void OnCoordinatorStopped()
    {
        var stoppedWithoutCause = lifecycle.Problem is null;
        if (stoppedWithoutCause)
            ReportFailure(new InvalidOperationException("Its coordinator actor stopped."));

        if (lifecycle.IsStopping)
            Context.Stop(Self);
        else
            StartCoordinator();
    }

    private Directive Decide(IActorRef child, Exception cause)
    {
        ReportFailure(cause);
        if (child.Equals(_coordinator))
            return Directive.Stop;
        // The queue actor keeps its address and its mailbox, and learns of the next coordinator when that starts.
        Context.Stop(_coordinator);
        return Directive.Restart;
    }

    private void ReportFailure(Exception cause)
    {
        lifecycle.OnFailure(cause);
        var isRepeat = lifecycle.Failures > 1 && lifecycle.Problem == _loggedProblem;
        if (lifecycle.IsStopping || isRepeat)
            return;
        _loggedProblem = lifecycle.Problem;
        // A refusal says all in its message. Anything else needs its stack trace.
        var unexpected = cause is MqException ? null : cause;
        log.Warn($"{_loggedProblem} It will resume by itself.", unexpected);
    }

    /// <summary>Akka's deciders see only the exception, and not whose it is.</summary>
    private sealed class StrategyByChild(Func<IActorRef, Exception, Directive> decide)
        : OneForOneStrategy(maxNrOfRetries: -1, withinTimeMilliseconds: -1, DefaultDecider, loggingEnabled: false)
    {
        protected override Directive Handle(IActorRef child, Exception exception) => decide(child, exception);
    }
}
