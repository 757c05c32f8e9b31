using Akka.Actor;
using Akka.Persistence;
using Mq.Commits;
using Mq.Formatting;
using Mq.Recovery;
using Mq.Rules;
using Mq.Runtime;
using Mq.Storage;

namespace Mq.Actors;

/// <summary>
/// The only writer of a partition's journal. It persists each batch, which is all that gathered during the commit
/// before, as one event, and says when that is flushed.
/// </summary>
internal sealed class JournalActor : UntypedPersistentActor
{
    private readonly Run _run;
    private readonly JournalWriter _writer;
    private readonly WriteGate _gate;
    private readonly Action _enterLater;
    private (Batch Batch, Commit Commit) _writing;

    // One of the gate's places is held from the moment it is granted until the write ends or this actor stops.
    private int _places;

    public JournalActor(Run run, CommitHeader last)
    {
        var self = Self;
        (_run, _writer, _gate) = (run, new JournalWriter(run, last, Context.Parent), run.Partition.Runtime.Gate);
        (JournalPluginId, SnapshotPluginId) = (
            run.Partition.Runtime.JournalPlugin,
            "akka.persistence.no-snapshot-store"
        );
        _enterLater = () =>
        {
            if (Interlocked.Increment(ref _places) < 0)
                _gate.Exit();
            else
                self.Tell(_gate, ActorRefs.NoSender);
        };
    }

    public override string PersistenceId => _run.Partition.Journal.Id;

    /// <summary>Akka would replay into the mailbox without bound, so <see cref="Replay"/> has read the journal already.</summary>
    public override Akka.Persistence.Recovery Recovery => Akka.Persistence.Recovery.None;

    public static Props PropsFor(Run run, CommitHeader last) =>
        (
            run.Partition.Runtime.Store is MemoryStore store
                ? Props.Create(() => new MemoryJournalActor(run, last, store))
                : Props.Create(() => new JournalActor(run, last))
        ).WithDispatcher(QueueRuntime.Dispatcher);

    protected override void OnRecover(object message)
    {
        if (message is RecoveryCompleted && LastSequenceNr != _writer.Last.Sequence)
            Fail(new InvalidDataException($"it has commit {LastSequenceNr}, which another writer added"));
    }

    protected override void OnCommand(object message)
    {
        if (message is Write write)
        {
            _run.Partition.Journal.UpgradeFormat();
            _writing = (write.Batch, _writer.Encode(write));
            if (!_gate.TryEnter(_enterLater))
                return;
            Interlocked.Increment(ref _places);
        }
        else if (message is not WriteGate)
        {
            return;
        }
        PersistAsync(_writing.Commit, _ =>
        {
            Interlocked.Decrement(ref _places);
            _gate.Exit();
            _writer.Written(_writing.Batch);
            _writing = default;
        });
    }

    protected override void OnPersistFailure(Exception cause, object @event, long sequenceNr) => Fail(cause);

    protected override void OnPersistRejected(Exception cause, object @event, long sequenceNr) => Fail(cause);

    protected override void OnRecoveryFailure(Exception reason, object? message = null) => Fail(reason);

    protected override void PostStop()
    {
        if (Interlocked.Exchange(ref _places, int.MinValue) > 0)
            _gate.Exit();
        _writer.Dispose();
    }

    private void Fail(Exception cause)
    {
        while (cause.InnerException is not null)
            cause = cause is AggregateException several ? several.InnerExceptions[^1] : cause.InnerException;
        var partition = _run.Partition;
        Context.Parent.Tell(
            new Failed(
                new MqException(
                    MqError.StoreRefused,
                    $"Queue '{partition.Spec.Name}' cannot write to {partition.Runtime.Store.Description}: {Phrases.Ending(cause.Message)}",
                    cause
                )
            )
        );
        Context.Stop(Self);
    }

    internal sealed record Write(Batch Batch, long Time, long Skew);

    internal sealed record Written(Batch Batch);

    internal sealed record Failed(MqException Cause);
}
