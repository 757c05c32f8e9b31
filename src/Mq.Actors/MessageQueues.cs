using System.Collections;
using Akka;
using Akka.Actor;
using Mq.Embedding;
using Mq.Formatting;
using Mq.Partitions;
using Mq.Recovery;
using Mq.Runtime;
using Mq.Telemetry;

namespace Mq;

/// <summary>
/// The queues of one store, in the order declared. They stop with their actor system, or before it if disposed.
/// </summary>
public sealed class MessageQueues : IReadOnlyCollection<MessageQueue>, IMessageQueues, IAsyncDisposable, IDisposable
{
    private readonly MqOptions _options;
    private readonly OrderedDictionary<string, MessageQueue> _queues = [];
    private readonly List<IQueueEngine> _engines = [];
    private readonly HandlerGate _handlers = new();
    private readonly CancellationTokenSource _stopRequested = new();
    private readonly Lazy<Task> _stop;
    private Lazy<Task>? _opening;
    private QueueRuntime? _runtime;
    private StrandedGauge? _strandedGauge;
    private ActorSystem? _ownSystem;

    internal MessageQueues(MqOptions options)
    {
        options.Validate();
        _options = options;
        foreach (var queue in options.BuildQueues())
            _queues.Add(queue.Spec.Name, new MessageQueue(queue));
        _stop = new Lazy<Task>(StopPartitionsAsync);
    }

    /// <summary>How many queues there are.</summary>
    public int Count => _queues.Count;

    /// <summary>The queues that were not declared, though the store had messages of theirs at the start.</summary>
    public IReadOnlyList<StrandedQueue> Stranded { get; private set; } = [];

    internal IPlacement? Placement { get; private set; }

    /// <summary>The queue of that name.</summary>
    /// <exception cref="MqException">There is none; the message lists those there are.</exception>
    public MessageQueue this[string name] => _queues.GetValueOrDefault(name) ?? throw NotFound(name);

    IMessageQueue IMessageQueues.this[string name] => this[name];

    /// <summary>
    /// Opens the store, recovers every queue, and starts their consumers in <paramref name="system"/>.
    /// </summary>
    /// <exception cref="MqException">
    /// The options are invalid, or the store is in use, unwritable or damaged.
    /// </exception>
    public static async Task<MessageQueues> StartAsync(
        ActorSystem system,
        MqOptions options,
        CancellationToken cancellationToken = default
    )
    {
        var queues = new MessageQueues(options);
        await queues.OpenAndStartAsync(system, cancellationToken).ConfigureAwait(false);
        return queues;
    }

    /// <summary>Starts queues in an actor system of their own, which ends when they are disposed.</summary>
    /// <exception cref="MqException">
    /// The options are invalid, or the store is in use, unwritable or damaged.
    /// </exception>
    public static async Task<MessageQueues> StartAsync(MqOptions options, CancellationToken cancellationToken = default)
    {
        var queues = new MessageQueues(options);
        queues._ownSystem = ActorSystem.Create("mq", "akka { loglevel = WARNING, stdout-loglevel = WARNING }");
        await queues.OpenAndStartAsync(queues._ownSystem, cancellationToken).ConfigureAwait(false);
        return queues;
    }

    /// <summary>
    /// Says, in lines of text, what starting with these options would do to the backlog in their store. It only reads,
    /// and runs no handler.
    /// </summary>
    /// <exception cref="MqException">The start would be refused.</exception>
    public static Task<IReadOnlyList<string>> PreviewStartAsync(
        MqOptions options,
        CancellationToken cancellationToken = default
    ) => Task.Run(() => PreviewStart(options, cancellationToken), cancellationToken);

    /// <summary>
    /// Makes a consistent copy of a SQLite store while its queues run, and returns it to be read. To restore it, save
    /// it as <c>mq.db</c> in an empty data folder.
    /// </summary>
    /// <exception cref="MqException">
    /// The store is of another type, a backup is under way, or the disk has no room.
    /// </exception>
    public Task<Stream> BackupAsync() => Task.Run(Backup);

    /// <summary>
    /// Stops admitting, answers waiting producers and workers, lets running handlers finish up to
    /// <see cref="MqOptions.ShutdownTimeout"/>, and flushes. The audit log stays readable until disposal.
    /// </summary>
    public async Task StopAsync()
    {
        // A host may stop while the queues are still being opened for it.
        _stopRequested.Cancel();
        if (_opening is { IsValueCreated: true })
            await _opening.Value.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await _stop.Value.ConfigureAwait(false);
    }

    /// <summary>Stops, and closes the store.</summary>
    public async ValueTask DisposeAsync()
    {
        await StopAsync().ConfigureAwait(false);
        await CloseAsync().ConfigureAwait(false);
    }

    // For a container that is disposed synchronously, by which time the actor system has usually stopped the queues.
    void IDisposable.Dispose() => DisposeAsync().AsTask().GetAwaiter().GetResult();

    /// <inheritdoc />
    public IEnumerator<MessageQueue> GetEnumerator() => _queues.Values.GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    /// <summary>
    /// Leaves the start to a host, which calls <see cref="OpenAsync()"/> and <see cref="StartHandlers"/>. A queue that is
    /// used before then opens the store itself.
    /// </summary>
    internal void OpenOnFirstUse(Func<ActorSystem> getSystem, bool ownsSystem)
    {
        _opening = new Lazy<Task>(() => Task.Run(() => OpenAsync(GetSystem, _stopRequested.Token)));
        var earlyUse = new EarlyUse(OpenAsync, WarnUnlessStarted);
        foreach (var queue in this)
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
    internal Task OpenAsync() => _opening!.Value;

    internal void StartHandlers()
    {
        _handlers.Open();
        _runtime!.OnServing();
        foreach (var queue in this)
            queue.EarlyUse = null;
    }

    /// <summary>Lets running handlers finish and starts no more. The queues go on taking requests.</summary>
    internal async Task StopHandlersAsync(CancellationToken cancellationToken)
    {
        _handlers.Close();
        if (_runtime is null)
            return;
        await _handlers
            .Drained.WaitAsync(_runtime.ShutdownTimeout, cancellationToken)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

        // Handlers that still run have had their time.
        if (!_handlers.Drained.IsCompleted)
            _runtime.LimitShutdownTimeout(TimeSpan.Zero);
    }

    internal async Task OpenAndStartAsync(ActorSystem system, CancellationToken cancellationToken)
    {
        // No host needs them held, so each partition's handlers start as soon as it has recovered.
        _handlers.Open();
        await OpenAsync(() => system, cancellationToken).ConfigureAwait(false);
        StartHandlers();
    }

    private async Task OpenAsync(Func<ActorSystem> getSystem, CancellationToken cancellationToken)
    {
        try
        {
            var runtime = await Task.Run(() => OpenStore(getSystem(), cancellationToken), cancellationToken)
                .ConfigureAwait(false);
            Placement = _options.Placement?.Invoke(runtime, [.. this.Select(queue => queue.Declared)]);
            foreach (var queue in this)
                _engines.Add(StartPartitions(runtime, queue.Declared));
            StopWith(runtime.System, runtime);
            var opening = this.Zip(_engines, (queue, engine) => queue.OpenAsync(engine, runtime));
            await Task.WhenAll(opening).WaitAsync(cancellationToken).ConfigureAwait(false);
            await StartWarnings.WriteAsync(this, runtime.Log).ConfigureAwait(false);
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
        _handlers.Close();
        await Task.WhenAll(_engines.Select(engine => engine.StopAsync())).ConfigureAwait(false);
        if (_runtime is not null)
            await _runtime.Log.FlushAsync().ConfigureAwait(false);
    }

    private async Task CloseAsync()
    {
        await _stop.Value.ConfigureAwait(false);
        _strandedGauge?.Dispose();
        _runtime?.Dispose();
        RefuseAll("has stopped.");
        if (_ownSystem is not null)
            await _ownSystem.Terminate().ConfigureAwait(false);
    }

    private void RefuseAll(string problem, Exception? cause = null)
    {
        foreach (var queue in this)
            queue.Refuse(
                new MqException(MqError.Unavailable, $"Queue '{queue.Name}' {problem} Nothing was stored.", cause)
            );
    }

    private static IReadOnlyList<string> PreviewStart(MqOptions options, CancellationToken cancellationToken)
    {
        options.Validate();
        using var store = options.Store.OpenToRead();
        if (store is null)
            return ["There is no store yet, so the queues start empty."];
        var shared = options.Placement is not null;
        var lines = new List<string>();
        foreach (var queue in options.BuildQueues())
            lines.AddRange(
                StartPreview.Of(store, queue.Spec, queue.Consumers, shared, options.Time, cancellationToken)
            );
        var stranded = StrandedQueues.Find(store, [.. options.Queues.Select(queue => queue.Name)], cancellationToken);
        return [.. lines, .. stranded.Select(queue => queue.ToString())];
    }

    /// <summary>It blocks on the database.</summary>
    private QueueRuntime OpenStore(ActorSystem system, CancellationToken cancellationToken)
    {
        _runtime = new QueueRuntime(system, _options, _handlers);
        foreach (var queue in this)
        {
            cancellationToken.ThrowIfCancellationRequested();
            PartitionCount.Agree(_runtime.Store, queue.SmallestShare, shared: _options.Placement is not null);
        }
        cancellationToken.ThrowIfCancellationRequested();
        FindStranded(_runtime, cancellationToken);
        return _runtime;
    }

    private void FindStranded(QueueRuntime runtime, CancellationToken cancellationToken)
    {
        Stranded = StrandedQueues.Find(runtime.Store, [.. _queues.Keys], cancellationToken);
        _strandedGauge = new StrandedGauge(Stranded);
        runtime.System.RegisterOnTermination(_strandedGauge.Dispose);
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
        var shutdown = CoordinatedShutdown.Get(system);
        shutdown.AddTask(CoordinatedShutdown.PhaseServiceStop, $"stop-{runtime.Name}", StopInPhaseAsync);
        system.RegisterOnTermination(runtime.Dispose);

        async Task<Done> StopInPhaseAsync()
        {
            // The phase is the application's and waits no longer than it is set to, so the last commit must fit into
            // it.
            var phase = shutdown.Timeout(CoordinatedShutdown.PhaseServiceStop);
            var forLastCommit = TimeSpan.FromSeconds(Math.Min(1, phase.TotalSeconds / 2));
            runtime.LimitShutdownTimeout(phase - forLastCommit);
            await StopAsync().ConfigureAwait(false);
            return Done.Instance;
        }
    }

    private Stream Backup()
    {
        if (_runtime is null)
            throw new MqException(MqError.Unavailable, "The queues have not started.");
        return _runtime.Store.Backup();
    }

    private MqException NotFound(string name)
    {
        var stranded = Stranded.FirstOrDefault(queue => queue.Name == name);
        var unknown = $"There is no queue '{name}'. The queues are: {string.Join(", ", _queues.Keys)}.";
        return new MqException(MqError.NotFound, stranded?.ToString() ?? unknown);
    }
}
