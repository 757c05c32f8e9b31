using Mq.Recovery;
using Mq.Rules;

namespace Mq.Actors;

/// <summary>
/// The messages of <see cref="CoordinatorActor"/>, besides <see cref="CommandBurst"/> and the journal's answers.
/// </summary>
internal static class CoordinatorProtocol
{
    /// <summary>The journal has been read.</summary>
    public sealed record Recovered(ReplayResult Replay) : PartitionMessage;

    public sealed record RecoveryFailed(Exception Cause) : PartitionMessage;

    /// <summary>The caller of a command has cancelled. It follows that command, by way of the queue actor.</summary>
    public sealed record CancelWait(Command Command, CancellationToken Token) : PartitionMessage;

    /// <summary>Handlers have succeeded, and their attempts wait to be collected.</summary>
    public sealed record AttemptsFinished : PartitionMessage;

    /// <summary>Sent to itself, behind all that is in the mailbox, so that one commit takes it all.</summary>
    public sealed record CommitNow : PartitionMessage;

    /// <summary>A timer of the rules may be due.</summary>
    public sealed record Tick : PartitionMessage;

    /// <summary>Every queue of the store has started, so workers can reach this one since that time.</summary>
    public sealed record QueuesReady(long Since) : PartitionMessage;

    /// <summary>The store's handler gate has changed its state, or has drained.</summary>
    public sealed record GateChanged : PartitionMessage;

    /// <summary>The request for the permit to run a suspected poison message has a new answer.</summary>
    public sealed record PermitChanged : PartitionMessage;

    /// <summary>Old commits wait for a snapshot before they can be deleted.</summary>
    public sealed record TakeSnapshot : PartitionMessage;

    /// <summary>Another process may be running this partition.</summary>
    public sealed record OwnershipLost(MqException Cause) : PartitionMessage;

    /// <summary>A stop has waited for running handlers as long as it may.</summary>
    public sealed record ShutdownTimedOut : PartitionMessage;
}
