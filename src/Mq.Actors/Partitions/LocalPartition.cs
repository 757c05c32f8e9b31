using Akka.Actor;
using Mq.Actors;
using Mq.Audit;
using Mq.Recovery;
using Mq.Rules;
using Mq.Runtime;
using Mq.Search;
using Mq.Storage;

namespace Mq.Partitions;

/// <summary>
/// A partition that runs in this process: it starts the partition's actors, and is the callers' way to them.
/// </summary>
internal sealed class LocalPartition : IQueueEngine
{
    private readonly TaskCompletionSource<IActorRef> _queueActor = new(
        TaskCreationOptions.RunContinuationsAsynchronously
    );
    private readonly BackgroundWork _background = new();
    private readonly PartitionLifecycle _lifecycle;
    private readonly Task _stopped;

    /// <summary>
    /// Starts the partition's actors, below <paramref name="parent"/> or else among the system's own.
    /// </summary>
    public LocalPartition(QueueRuntime runtime, DeclaredQueue queue, int partition, IActorRefFactory? parent = null)
    {
        Spec = queue.Spec.ShareOf(partition);
        Journal = new Journal(runtime.Store, Spec.Name, partition);
        Search = new PartitionSearch(this, Journal, runtime.SearchTurns);
        _lifecycle = new PartitionLifecycle(Spec.Name);
        _stopped = EndAuditLogOnceStoppedAsync();

        // These outlast each coordinator.
        var registered = new RegisteredConsumers(queue.Consumers);
        var ownership = new JournalOwnership(Journal);
        var coordinator = Props
            .Create(() => new CoordinatorActor(queue, Spec, runtime, _lifecycle, registered, ownership, _background))
            .WithDispatcher(QueueRuntime.Dispatcher);

        var props = Props.Create(() => new PartitionActor(Spec, _lifecycle, runtime.Log, coordinator, _queueActor));
        var name = $"{runtime.Name}-{Spec.Name}.{partition}";
        Supervisor = parent is null ? runtime.System.SystemActorOf(props, name) : parent.ActorOf(props, name);
    }

    /// <summary>Its share of the queue's limits.</summary>
    public QueueSpec Spec { get; }
    public Journal Journal { get; }
    public ISearchable Search { get; }
    public IReadOnlyList<ISearchable> Searchable => [Search];
    public IActorRef Supervisor { get; }
    public string? Problem => _lifecycle.Problem;

    /// <inheritdoc cref="PartitionLifecycle.HandlersAreIdle"/>
    public bool HandlersAreIdle => _lifecycle.HandlersAreIdle;
    public Task Started => _lifecycle.Started;

    private IActorRef QueueActor => _queueActor.Task.Result;

    public Task<T> SendAsync<T>(Command<T> command, CancellationToken cancellationToken)
    {
        if (cancellationToken.IsCancellationRequested)
            return Task.FromCanceled<T>(cancellationToken);
        QueueActor.Tell(command, ActorRefs.NoSender);
        // Looked at afterwards: if the actor is still up, the command is in its mailbox, which answers what is left in
        // it.
        if (_lifecycle.QueueActorHasStopped)
            _ = RefuseOnceStoppedAsync(command);
        return cancellationToken.CanBeCanceled ? WaitForAnswerAsync(command, cancellationToken) : command.Task;
    }

    public Task<MessageReport?> FindEndedAsync(MessageId id, CancellationToken cancellationToken) =>
        Task.Run(() => EndedMessages.Find(Journal, id), cancellationToken);

    public IAsyncEnumerable<AuditEntry> ReadAuditAsync(AuditQuery query, CancellationToken cancellationToken) =>
        MergedAudit.ReadAsync([(own, token) => AuditReader.ReadAsync(Journal, own, token)], query, cancellationToken);

    public Task<CancellationToken> OwnAsync(string checkpoint, CancellationToken cancellationToken) =>
        Task.FromResult(CancellationToken.None);

    /// <summary>Starts no more handlers, or starts them again. Requests are served either way.</summary>
    public void HoldHandlers(bool hold)
    {
        _lifecycle.HoldsHandlers = hold;
        // Without a queue actor there is no coordinator yet, and a new one looks by itself.
        if (_queueActor.Task.IsCompleted)
            QueueActor.Tell(new CoordinatorProtocol.GateChanged(), ActorRefs.NoSender);
    }

    /// <summary>Stops without waiting for handlers.</summary>
    public Task StopAtOnceAsync()
    {
        _lifecycle.StopsAtOnce = true;
        return StopAsync();
    }

    public async Task StopAsync()
    {
        _lifecycle.OnStopRequested();
        // The stop goes the same way as commands, so that no later command overtakes it.
        if (_queueActor.Task.IsCompleted)
            QueueActor.Tell(new StopPartition(), ActorRefs.NoSender);
        // That one is lost if the coordinator is being replaced just now. The supervisor's reaches the new one.
        Supervisor.Tell(new StopPartition(), ActorRefs.NoSender);
        await _stopped.ConfigureAwait(false);
        await _background.WaitForAllAsync().ConfigureAwait(false);
    }

    private async Task EndAuditLogOnceStoppedAsync()
    {
        await _lifecycle.Stopped.ConfigureAwait(false);
        Journal.MarkEnded();
    }

    // What is sent to a stopped actor goes to Akka's dead letters, where nobody would answer it.
    private async Task RefuseOnceStoppedAsync<T>(Command<T> command)
    {
        await Task.WhenAny(command.Task, _lifecycle.Stopped).ConfigureAwait(false);
        if (!command.Task.IsCompleted)
            command.Fail(_lifecycle.Unavailable());
    }

    private async Task<T> WaitForAnswerAsync<T>(Command<T> command, CancellationToken cancellationToken)
    {
        // Only the rules know whether it is too late to cancel.
        using var registration = cancellationToken.UnsafeRegister(
            (_, token) => QueueActor.Tell(new CoordinatorProtocol.CancelWait(command, token), ActorRefs.NoSender),
            state: null
        );
        return await command.Task.ConfigureAwait(false);
    }
}
