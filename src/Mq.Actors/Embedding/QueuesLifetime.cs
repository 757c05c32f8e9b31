using Akka;
using Akka.Actor;
using Mq.Formatting;
using Mq.Partitions;
using Mq.Recovery;
using Mq.Runtime;
using Mq.Telemetry;

namespace Mq.Embedding;

/// <summary>Takes the queues of one store through their life.</summary>
/// <remarks>
/// The steps, in order, are <see cref="OpenAsync"/>, <see cref="StartHandlersAsync"/>, <see cref="StopHandlersAsync"/>,
/// <see cref="StopAsync"/> and <see cref="DisposeAsync"/>. A host takes them between those of its other services.
/// Without a host, <see cref="OpenAndStartAsync"/> takes the first two, and a stop includes the handlers'.
/// </remarks>
internal sealed class QueuesLifetime : IAsyncDisposable
{
    private static readonly TimeSpan InterruptionTimeout = TimeSpan.FromSeconds(2);

    private readonly MqOptions _options;
    private readonly MessageQueue[] _queues;
    private readonly List<IQueueEngine> _engines = [];
    private readonly List<IDisposable> _gauges = [];
    private readonly HandlerGate _handlers = new();
    private readonly CancellationTokenSource _stopRequested = new();
    private readonly Lazy<Task> _stop;
    private Lazy<Task>? _opening;
    private QueueRuntime? _runtime;
    private ActorSystem? _ownSystem;

    public QueuesLifetime(MqOptions options, MessageQueue[] queues)
    {
        _options = options;
        _queues = queues;
        _stop = new Lazy<Task>(StopPartitionsAsync);
    }

    public IReadOnlyList<StrandedQueue> Stranded { get; private set; } = [];

    public IPlacement? Placement { get; private set; }

    /// <summary>
    /// Leaves the start to a host, which calls <see cref="OpenAsync"/> and <see cref="StartHandlersAsync"/>. A queue
    /// that is used before then opens the store itself.
    /// </summary>
    public void OpenOnFirstUse(Func<ActorSystem> getSystem, bool ownsSystem)
    {
        _opening = new Lazy<Task>(() => Task.Run(() => RecoverAsync(GetSystem, _stopRequested.Token)));
        var earlyUse = new EarlyUse(OpenAsync, WarnUnlessStarted);
        foreach (var queue in _queues)
            queue.EarlyUse = earlyUse;

        ActorSystem GetSystem()
        {
            var system = getSystem();
            _ownSystem = ownsSystem ? system : null;
            return system;
        }

        void WarnUnlessStarted(string warning)
        {
            if (!_handlers.IsOpen && !_handlers.IsClosed)
                _runtime?.Log.Warn(warning);
        }
    }

    /// <summary>Recovers the queues, which then take requests but start no handler.</summary>
    public Task OpenAsync() => _opening!.Value;

    /// <summary>Ends a start that waits for the database or the cluster.</summary>
    public void CancelStart() => _stopRequested.Cancel();

    public async Task StartHandlersAsync(CancellationToken cancellationToken)
    {
        _handlers.Open();
        _runtime!.OnServing();
        foreach (var queue in _queues)
            queue.EarlyUse = null;
        if (Placement is null)
            return;
        using var cancelled = CancellationTokenSource.CreateLinkedTokenSource(cancellationToken, _stopRequested.Token);
        try
        {
            await Placement.TakeShareAsync(cancelled.Token).ConfigureAwait(false);
        }
        catch
        {
            await CloseAsync().ConfigureAwait(false);
            throw;
        }
    }

    /// <summary>Lets running handlers finish and starts no more. The queues go on taking requests.</summary>
    public async Task StopHandlersAsync(CancellationToken cancellationToken)
    {
        if (Placement is not null)
            await Placement.HandOverAsync(cancellationToken).ConfigureAwait(false);
        _handlers.Close();
        if (_runtime is null)
            return;
        await _handlers
            .Drained.WaitAsync(_runtime.ShutdownTimeout, cancellationToken)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

        if (_handlers.Drained.IsCompleted)
            return;

        // They are interrupted now, while the services that they use are still there.
        _handlers.InterruptHandlers();
        _runtime.LimitShutdownTimeout(TimeSpan.Zero);
        await _handlers
            .Drained.WaitAsync(InterruptionTimeout, CancellationToken.None)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    /// <summary>Stops the handlers before the actors of another system stop, since those may be consumers.</summary>
    public void StopHandlersWith(ActorSystem system) =>
        AddToShutdown(system, _runtime!, () => StopHandlersAsync(CancellationToken.None));

    public async Task OpenAndStartAsync(ActorSystem system, bool ownsSystem, CancellationToken cancellationToken)
    {
        _ownSystem = ownsSystem ? system : null;

        // No host needs them held, so each partition's handlers start as soon as it has recovered.
        _handlers.Open();
        await RecoverAsync(() => system, cancellationToken).ConfigureAwait(false);
        await StartHandlersAsync(cancellationToken).ConfigureAwait(false);
    }

    public async Task StopAsync()
    {
        // A host may stop while the queues are still being opened for it.
        _stopRequested.Cancel();
        if (_opening is { IsValueCreated: true })
            await _opening.Value.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await _stop.Value.ConfigureAwait(false);
    }

    public async ValueTask DisposeAsync()
    {
        await StopAsync().ConfigureAwait(false);
        await CloseAsync().ConfigureAwait(false);
    }

    public Stream Backup()
    {
        if (_runtime is null)
            throw new MqException(MqError.Unavailable, "The queues have not started.");
        return _runtime.Store.Backup();
    }

    private async Task RecoverAsync(Func<ActorSystem> getSystem, CancellationToken cancellationToken)
    {
        try
        {
            var system = await Task.Run(getSystem, cancellationToken).ConfigureAwait(false);
            var runtime = await StoreWait
                .OpenAsync(system, _options, _handlers, cancellationToken)
                .ConfigureAwait(false);
            _runtime = runtime;
            await Task.Run(() => InspectStore(runtime, cancellationToken), cancellationToken).ConfigureAwait(false);
            Placement = _options.Placement?.Invoke(runtime, [.. _queues.Select(queue => queue.Declared)]);
            foreach (var queue in _queues)
                _engines.Add(StartPartitions(runtime, queue.Declared));
            StopWith(runtime.System, runtime);
            if (Placement is not null)
                await Placement.StartAsync(cancellationToken).ConfigureAwait(false);
            var opening = _queues.Zip(_engines, (queue, engine) => queue.OpenAsync(engine, runtime));
            await Task.WhenAll(opening).WaitAsync(cancellationToken).ConfigureAwait(false);
            await StartWarnings.WriteAsync(_queues, Stranded, runtime.Log).ConfigureAwait(false);
        }
        catch (Exception e)
        {
            if (e is not OperationCanceledException)
                RefuseAll($"could not start: {Phrases.Ending(e.Message)}", e);
            await CloseAsync().ConfigureAwait(false);
            throw;
        }
    }

    private async Task StopPartitionsAsync()
    {
        // A link that has stopped reaches no other node, and the last handlers may still publish to one.
        if (Placement is not null)
            await StopHandlersAsync(CancellationToken.None).ConfigureAwait(false);
        _handlers.Close();
        await Task.WhenAll(_engines.Select(engine => engine.StopAsync())).ConfigureAwait(false);
        if (_runtime is not null)
            await _runtime.Log.FlushAsync().ConfigureAwait(false);
    }

    private async Task CloseAsync()
    {
        await _stop.Value.ConfigureAwait(false);
        _gauges.ForEach(gauge => gauge.Dispose());
        _runtime?.Dispose();
        RefuseAll("has stopped.");
        if (_ownSystem is not null)
            await _ownSystem.Terminate().ConfigureAwait(false);
    }

    private void RefuseAll(string problem, Exception? cause = null)
    {
        foreach (var queue in _queues)
            queue.Refuse(
                new MqException(MqError.Unavailable, $"Queue '{queue.Name}' {problem} Nothing was stored.", cause)
            );
    }

    /// <summary>It blocks on the database.</summary>
    private void InspectStore(QueueRuntime runtime, CancellationToken cancellationToken)
    {
        foreach (var queue in _queues)
            Keep(new ReadyGauge(queue.Name, () => queue.Problem is null), runtime.System);
        foreach (var queue in _queues)
        {
            cancellationToken.ThrowIfCancellationRequested();
            PartitionCount.Agree(runtime.Store, queue.SmallestShare, shared: _options.Placement is not null);
        }
        cancellationToken.ThrowIfCancellationRequested();
        FindStranded(runtime, cancellationToken);
    }

    private void FindStranded(QueueRuntime runtime, CancellationToken cancellationToken)
    {
        Stranded = StrandedQueues.Find(runtime.Store, [.. _queues.Select(queue => queue.Name)], cancellationToken);
        Keep(new StrandedGauge(Stranded), runtime.System);
    }

    /// <summary>A gauge reports until the store is closed, or until its actor system ends.</summary>
    private void Keep(IDisposable gauge, ActorSystem system)
    {
        _gauges.Add(gauge);
        system.RegisterOnTermination(gauge.Dispose);
    }

    private IQueueEngine StartPartitions(QueueRuntime runtime, DeclaredQueue queue)
    {
        var partitions = new IQueueEngine[queue.Spec.Partitions];
        for (var i = 0; i < partitions.Length; i++)
            partitions[i] = Placement is null ? new LocalPartition(runtime, queue, i) : Placement.CreateLink(queue, i);
        var isOneLocalPartition = Placement is null && partitions.Length == 1;
        queue.Engine = isOneLocalPartition ? partitions[0] : new PartitionedQueue(partitions, runtime.Time);
        return queue.Engine;
    }

    private void StopWith(ActorSystem system, QueueRuntime runtime)
    {
        AddToShutdown(system, runtime, StopAsync);
        system.RegisterOnTermination(runtime.Dispose);
    }

    private static void AddToShutdown(ActorSystem system, QueueRuntime runtime, Func<Task> stop)
    {
        var shutdown = CoordinatedShutdown.Get(system);
        shutdown.AddTask(CoordinatedShutdown.PhaseServiceStop, $"stop-{runtime.Name}", StopInPhaseAsync);

        async Task<Done> StopInPhaseAsync()
        {
            // The phase is the application's and waits no longer than it is set to, so the last commit must fit in.
            var phase = shutdown.Timeout(CoordinatedShutdown.PhaseServiceStop);
            var forLastCommit = TimeSpan.FromSeconds(Math.Min(1, phase.TotalSeconds / 2));
            runtime.LimitShutdownTimeout(phase - forLastCommit);
            await stop().ConfigureAwait(false);
            return Done.Instance;
        }
    }
}
