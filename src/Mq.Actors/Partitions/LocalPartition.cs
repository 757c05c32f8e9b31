using Akka.Actor;
using Mq.Actors;
using Mq.Audit;
using Mq.Formatting;
using Mq.Rules;
using Mq.Runtime;
using Mq.Storage;

namespace Mq.Partitions;

/// <summary>The callers' end of one partition's actors, and what outlives a restart of those actors.</summary>
internal sealed class LocalPartition : IQueueEngine
{
    private readonly TaskCompletionSource _started = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly TaskCompletionSource _stopped = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly TaskCompletionSource<IActorRef> _actor = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private volatile string? _problem;
    private volatile bool _stopping;
    private volatile bool _down;
    private int _slots;

    /// <summary>Starts the partition's actors, below <paramref name="parent"/> or else among the system's own.</summary>
    public LocalPartition(QueueRuntime runtime, DeclaredQueue queue, int partition, IActorRefFactory? parent = null)
    {
        var spec = queue.Spec.ShareOf(partition);
        (Runtime, Queue, Spec, Consumers) = (runtime, queue, spec, queue.Consumers);
        Journal = new Journal(runtime.Store, spec.Name, spec.Partition);
        _problem = $"Queue '{spec.Name}' is starting.";
        var (props, name) = (Props.Create(() => new PartitionActor(this)), $"{runtime.Name}-{spec.Name}.{partition}");
        Supervisor = parent?.ActorOf(props, name) ?? runtime.System.SystemActorOf(props, name);
    }

    public QueueRuntime Runtime { get; }
    public DeclaredQueue Queue { get; }
    public QueueSpec Spec { get; }
    public Journal Journal { get; }
    public IActorRef Supervisor { get; }

    /// <summary>The last commit that was handed to the store, whether or not it got there.</summary>
    public CommitHeader? LastCut { get; set; }

    /// <summary>Those declared at the start, as registrations have since changed them.</summary>
    public IReadOnlyList<ConsumerSpec> Consumers { get; set; }

    /// <summary>Housekeeping that must end before the store closes.</summary>
    public Task Chores { get; set; } = Task.CompletedTask;

    /// <summary>Restarts since the queue last served.</summary>
    public int Failures { get; private set; }

    public string? Problem =>
        _stopping ? $"Queue '{Spec.Name}' {(_stopped.Task.IsCompleted ? "has stopped" : "is stopping")}." : _problem;
    public bool IsStopping => _stopping;
    public Task Started => _started.Task;
    public IActorRef Actor => _actor.Task.Result;

    public Task<T> SendAsync<T>(Command<T> command, CancellationToken cancellationToken)
    {
        if (cancellationToken.IsCancellationRequested)
            return Task.FromCanceled<T>(cancellationToken);
        Actor.Tell(command, ActorRefs.NoSender);
        // Looked at afterwards: if the actor is still up, the command is in its mailbox, which answers what is left in it.
        if (_down)
            _ = RefuseIfStoppedAsync(command);
        return cancellationToken.CanBeCanceled ? AwaitAsync(command, cancellationToken) : command.Task;
    }

    public Task<MessageReport?> FindEndedAsync(MessageId id, CancellationToken cancellationToken) =>
        Task.Run(() => AuditReader.FindEnded(Journal, id), cancellationToken);

    public IAsyncEnumerable<AuditEntry> ReadAuditAsync(AuditQuery query, CancellationToken cancellationToken) =>
        MergedAudit.ReadAsync([(own, token) => AuditReader.ReadAsync(Journal, own, token)], query, cancellationToken);

    public Task<CancellationToken> OwnAsync(string checkpoint, CancellationToken cancellationToken) =>
        Task.FromResult(CancellationToken.None);

    public async Task StopAsync()
    {
        _stopping = true;
        if (await Task.WhenAny(_actor.Task, _stopped.Task).ConfigureAwait(false) == _actor.Task)
            Actor.Tell(QueueActor.Cue.Stop, ActorRefs.NoSender);
        await _stopped.Task.ConfigureAwait(false);
        await Task.WhenAll(Chores, HandlersReturnedAsync()).ConfigureAwait(false);
    }

    public MqException Unavailable() =>
        new(MqError.Unavailable, $"{Problem ?? $"Queue '{Spec.Name}' is restarting."} Nothing was stored.");

    /// <summary>Gives interrupted handlers a moment to end what they started.</summary>
    public async Task HandlersReturnedAsync()
    {
        for (var waits = 0; waits < 200 && Volatile.Read(ref _slots) > 0; waits++)
            await Task.Delay(10).ConfigureAwait(false);
    }

    public void CountSlots(int change) => Interlocked.Add(ref _slots, change);

    public void OnCreated(IActorRef actor) => _actor.SetResult(actor);

    /// <summary>The queue actor goes down before its mailbox is taken away, and up again if that was a restart.</summary>
    public void SetDown(bool down) => _down = down;

    public void OnServing()
    {
        (_problem, Failures) = (null, 0);
        _started.TrySetResult();
    }

    /// <summary>A queue that has never served gives up; one that has keeps trying.</summary>
    public void OnFailure(Exception cause)
    {
        var refusal =
            cause as MqException
            ?? new MqException(
                MqError.StoreRefused,
                $"Queue '{Spec.Name}' failed: {Phrases.Ending(Errors.Describe(cause))}",
                cause
            );
        (_problem, Failures) = (refusal.Message, Failures + 1);
        if (_started.TrySetException(refusal))
            _stopping = true;
    }

    public void OnStopped()
    {
        (_stopping, _down) = (true, true);
        _started.TrySetException(Unavailable());
        Journal.Reach(0, ended: true);
        _stopped.TrySetResult();
    }

    // What is sent to a stopped actor goes to dead letters, where nobody would answer it.
    private async Task RefuseIfStoppedAsync<T>(Command<T> command)
    {
        await Task.WhenAny(command.Task, _stopped.Task).ConfigureAwait(false);
        if (!command.Task.IsCompleted)
            command.Fail(Unavailable());
    }

    private async Task<T> AwaitAsync<T>(Command<T> command, CancellationToken cancellationToken)
    {
        // Only the rules know whether it is too late to cancel.
        using var registration = cancellationToken.UnsafeRegister(
            (_, token) => Actor.Tell(new QueueActor.Abandon(command, token), ActorRefs.NoSender),
            null
        );
        return await command.Task.ConfigureAwait(false);
    }
}
