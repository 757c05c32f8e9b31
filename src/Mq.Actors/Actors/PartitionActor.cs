using Akka.Actor;
using Akka.Event;
using Mq.Partitions;
using Mq.Runtime;

namespace Mq.Actors;

/// <summary>
/// Supervises one partition. Whatever fails below it, the queue actor and all its children start again from the
/// journal, as after a crash: that is the one recovery path, and the one that is tested most.
/// </summary>
internal sealed class PartitionActor(LocalPartition partition) : UntypedActor
{
    private readonly ILoggingAdapter _log = Context.GetLogger();
    private string? _logged;

    protected override void PreStart()
    {
        var props = Props
            .Create(() => new QueueActor(partition))
            .WithDispatcher(QueueRuntime.Dispatcher)
            .WithMailbox(QueueRuntime.Mailbox);
        var queue = Context.Watch(Context.ActorOf(props, "queue"));
        queue.Tell(partition.Spec);
        partition.OnCreated(queue);
    }

    protected override void PostStop() => partition.OnStopped();

    protected override void OnReceive(object message)
    {
        if (message is Terminated)
            Context.Stop(Self);
    }

    protected override SupervisorStrategy SupervisorStrategy() =>
        new OneForOneStrategy(
            -1,
            -1,
            Decider.From(cause =>
            {
                partition.OnFailure(cause);
                if (partition.IsStopping)
                    return Directive.Stop;
                if (partition.Failures == 1 || partition.Problem != _logged)
                    _log.Warning(
                        cause is MqException ? null : cause,
                        "{0} It will resume by itself.",
                        _logged = partition.Problem
                    );
                return Directive.Restart;
            }),
            loggingEnabled: false
        );
}
