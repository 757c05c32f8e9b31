using Akka.Actor;
using Akka.Event;
using Mq.Rules;

namespace Mq.Actors;

/// <summary>
/// What a partition's actors tell each other. A timer or a handler can outlive the actor that it reports to, and
/// recovery makes up for what is lost that way, so these are not logged as Akka's dead letters.
/// </summary>
internal abstract record PartitionMessage : IDeadLetterSuppression;

/// <summary>Begins a clean stop. It follows the commands that were sent before it, by way of the queue actor.</summary>
internal sealed record StopPartition : PartitionMessage;

/// <summary>The messages of <see cref="QueueActor"/>, besides commands.</summary>
internal static class QueueActorProtocol
{
    /// <summary>
    /// The first message. The mailbox takes it for itself, since Akka configures a mailbox only by its type.
    /// </summary>
    public sealed record SetMailboxBound(QueueSpec Spec) : PartitionMessage;

    /// <summary>This coordinator has started. Any earlier one has stopped.</summary>
    public sealed record ForwardTo(IActorRef Coordinator) : PartitionMessage;

    /// <summary>Sent to itself, behind the commands that are arriving.</summary>
    public sealed record EndOfBurst : PartitionMessage;
}

/// <summary>The messages of <see cref="ConsumerActor"/>.</summary>
internal static class ConsumerProtocol
{
    /// <summary>Attempts that may start, since their dependencies' outcomes are on disk.</summary>
    public sealed record Offer(List<Attempt> Attempts) : PartitionMessage;

    /// <summary>The handler slots have failures to collect.</summary>
    public sealed record HandlersFailed : PartitionMessage;

    /// <summary>The handler of attempts that were abandoned has returned after all.</summary>
    public sealed record AbandonedHandlerReturned(List<Attempt> Attempts) : PartitionMessage;

    public sealed record CheckTimeouts : PartitionMessage;

    /// <summary>The consumer was removed. Its actor stops once its handlers have returned.</summary>
    public sealed record Drain : PartitionMessage;
}

/// <summary>The messages of <see cref="JournalActor"/>, and its answers.</summary>
internal static class JournalProtocol
{
    public sealed record Write(PendingCommit Commit) : PartitionMessage;

    /// <summary>The store's maintenance has ended, so the commit that waited for it may go.</summary>
    public sealed record GateEntered : PartitionMessage;

    /// <summary>The commit is on disk.</summary>
    public sealed record Written(PendingCommit Commit) : PartitionMessage;

    /// <summary>The commit may or may not be on disk.</summary>
    public sealed record WriteFailed(MqException Cause) : PartitionMessage;
}
