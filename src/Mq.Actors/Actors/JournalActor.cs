using Akka.Actor;
using Akka.Persistence;
using Mq.Commits;
using Mq.Formatting;
using Mq.Rules;
using Mq.Runtime;
using Mq.Storage;
using static Mq.Actors.JournalProtocol;

namespace Mq.Actors;

/// <summary>
/// The only writer of a partition's journal. It persists each group commit as one event, and tells the coordinator
/// when that is flushed. The journal is also the audit log: <see cref="AuditEntries"/> shows its records as entries.
/// </summary>
internal sealed class JournalActor : UntypedPersistentActor
{
    private readonly string _queueName;
    private readonly Journal _journal;
    private readonly SqlStore _store;
    private readonly JournalBookkeeping _bookkeeping;
    private readonly WriteGatePass _gatePass;
    private (PendingCommit Pending, Commit Encoded) _writing;

    public JournalActor(string queueName, QueueRuntime runtime, Journal journal, JournalBookkeeping bookkeeping)
    {
        var self = Self;
        _queueName = queueName;
        _journal = journal;
        _store = (SqlStore)runtime.Store;
        _bookkeeping = bookkeeping;
        _gatePass = new WriteGatePass(runtime.Gate, () => self.Tell(new GateEntered(), ActorRefs.NoSender));
        JournalPluginId = runtime.JournalPlugin;
        SnapshotPluginId = "akka.persistence.no-snapshot-store";
    }

    public override string PersistenceId => _journal.Id;

    /// <summary>
    /// Akka would replay into the mailbox without bound, so the coordinator has read the journal already.
    /// </summary>
    public override Akka.Persistence.Recovery Recovery => Akka.Persistence.Recovery.None;

    public static Props PropsFor(
        string queueName,
        QueueRuntime runtime,
        Journal journal,
        JournalBookkeeping bookkeeping
    )
    {
        var props = runtime.Store is MemoryStore store
            ? Props.Create(() => new MemoryJournalActor(store, journal.Id, bookkeeping))
            : Props.Create(() => new JournalActor(queueName, runtime, journal, bookkeeping));
        return props.WithDispatcher(QueueRuntime.Dispatcher);
    }

    protected override void OnCommand(object message)
    {
        switch (message)
        {
            case Write write:
                _journal.UpgradeFormat();
                _writing = (write.Commit, _bookkeeping.Encode(write.Commit));
                var entered = _gatePass.TryEnter();
                if (entered)
                    BeginWrite();
                break;
            case GateEntered:
                BeginWrite();
                break;
        }
    }

    protected override void OnRecover(object message)
    {
        if (message is RecoveryCompleted && LastSequenceNr != _bookkeeping.LastSequence)
            Fail(new InvalidDataException($"it has commit {LastSequenceNr}, which another writer added"));
    }

    protected override void OnPersistFailure(Exception cause, object @event, long sequenceNr) => Fail(cause);

    protected override void OnPersistRejected(Exception cause, object @event, long sequenceNr) => Fail(cause);

    protected override void OnRecoveryFailure(Exception reason, object? message = null) => Fail(reason);

    protected override void PostStop() => _gatePass.Dispose();

    private static Exception RootCauseOf(Exception error)
    {
        while (error.InnerException is not null)
            error = error is AggregateException several ? several.InnerExceptions[^1] : error.InnerException;
        return error;
    }

    private void BeginWrite()
    {
        _store.BeginCommit(PersistenceId);
        PersistAsync(_writing.Encoded, OnPersisted);
    }

    private void OnPersisted(Commit persisted)
    {
        if (_store.EndCommit(PersistenceId) is { } failure)
        {
            Fail(failure);
            return;
        }
        var commit = _writing.Pending;
        _writing = default;
        _gatePass.Exit();
        _bookkeeping.OnWritten(commit);
        Context.Parent.Tell(new Written(commit));
    }

    private void Fail(Exception error)
    {
        var cause = RootCauseOf(error);
        var problem =
            $"Queue '{_queueName}' cannot write to {_journal.Store.Description}: {Phrases.Ending(cause.Message)}";
        Context.Parent.Tell(new WriteFailed(new MqException(MqError.StoreRefused, problem, cause)));
        Context.Stop(Self);
    }
}
