using Akka.Actor;
using Akka.Configuration;
using Akka.Persistence.Sql;
using Akka.Persistence.Sql.Config;
using Mq.Storage;
using Mq.Telemetry;

namespace Mq.Runtime;

/// <summary>
/// What the queues of one store share. It adds its own sections to the actor system's settings, and changes none.
/// </summary>
internal sealed class QueueRuntime : IDisposable
{
    public const string Dispatcher = "mq-actors.dispatcher";
    public const string Mailbox = "mq-actors.mailbox";

    private static readonly Lock SettingsLock = new();
    private static int _storesOpened;

    private readonly TaskCompletionSource _serving = new();
    private int _disposed;

    public QueueRuntime(ActorSystem system, MqOptions options, HandlerGate handlers)
    {
        // That setup replaces the connection of every SQL journal in the system, which would send Mq's commits
        // elsewhere.
        Require.That(
            options.Store == MqStore.Memory || !system.Settings.Setup.Get<DataOptionsSetup>().HasValue,
            "This actor system has a DataOptionsSetup, which would also redirect Mq's journal; "
                + "use MultiDataOptionsSetup instead."
        );
        System = (ExtendedActorSystem)system;
        Store = options.Store.Open(options);
        Time = options.Time;
        ShutdownTimeout = options.ShutdownTimeout;
        AuditKeep = options.AuditKeep;
        AuditExported = options.AuditExported;
        HandlerServices = HandlerServices.Of(system, options);
        Handlers = handlers;
        Log = new MqLog(HandlerServices.Loggers, system);
        Name = $"mq-{Interlocked.Increment(ref _storesOpened)}";
        lock (SettingsLock)
        {
            AddActorSettings();
            if (Store is SqlStore sql)
                AddJournalSettings(sql);
        }
    }

    public ExtendedActorSystem System { get; }
    public IStore Store { get; }
    public WriteGate Gate { get; } = new();

    /// <summary>
    /// Searches that read the store take turns, so that they leave processors free and use bounded memory.
    /// </summary>
    public SemaphoreSlim SearchTurns { get; } = new(Math.Clamp(Environment.ProcessorCount / 2, 1, 4));
    public TimeProvider Time { get; }
    public TimeSpan ShutdownTimeout { get; private set; }
    public HandlerServices HandlerServices { get; }
    public HandlerGate Handlers { get; }
    public MqLog Log { get; }
    public TimeSpan? AuditKeep { get; }
    public Func<string, string?>? AuditExported { get; }

    /// <summary>Keeps this store's actors and settings apart from those of another in the same process.</summary>
    public string Name { get; }

    public string JournalPlugin => $"{Name}.journal";

    /// <summary>Completes once every queue has started, which is when callers can first reach any of them.</summary>
    public Task Serving => _serving.Task;

    public void OnServing() => _serving.TrySetResult();

    public void LimitShutdownTimeout(TimeSpan limit)
    {
        if (limit < ShutdownTimeout)
            ShutdownTimeout = limit;
    }

    public void Dispose()
    {
        var wasDisposed = Interlocked.Exchange(ref _disposed, 1) == 1;
        if (wasDisposed)
            return;
        if (Store is SqlStore && !System.WhenTerminated.IsCompleted)
            System.ActorSelection($"/system/{JournalPlugin}").Tell(PoisonPill.Instance);
        Store.Dispose();
        Gate.Dispose();
        Log.Close();
    }

    private void AddActorSettings()
    {
        if (System.Settings.Config.HasPath(Mailbox))
            return;
        System.Settings.InjectTopLevelFallback(MqSerialization.Config);
        System.Settings.InjectTopLevelFallback(
            $$"""
            {{Dispatcher}} { type = Dispatcher, executor = default-executor, throughput = 4096 }
            {{Mailbox}}.mailbox-type = "{{typeof(Actors.QueueMailbox).FullName}}, Mq.Actors"
            akka.actor.serializers.mq-commit = "{{typeof(CommitSerializer).FullName}}, Mq.Actors"
            akka.actor.serialization-bindings { "{{typeof(Commit).FullName}}, Mq.Actors" = mq-commit }
            mq-actors.writer { type = PinnedDispatcher, throughput = 100 }
            """
        );
    }

    private void AddJournalSettings(SqlStore sql)
    {
        if (System.Serialization.FindSerializerForType(typeof(Commit)) is not CommitSerializer)
            throw new InvalidOperationException("The actor system did not take up Mq's serializer.");

        // Akka's circuit breaker never opens: a failed write restarts the partition, which has its own backoff.
        var ours = ConfigurationFactory.ParseString(
            $$"""
            plugin-id = "{{JournalPlugin}}"
            plugin-dispatcher = {{Dispatcher}}
            # The store has timeouts of its own, and this one would fail the start of a process that was only frozen.
            recovery-event-timeout = 1h
            circuit-breaker { max-failures = 2147483647, call-timeout = 60s, reset-timeout = 1s }
            auto-initialize = false
            parallelism = 1
            prefer-parameters-on-multirow-insert = true
            tag-write-mode = Csv
            default.journal { table-name = mq_journal, use-writer-uuid-column = false }
            {{sql.ConfigureJournal()}}
            """
        );
        var journal = ours.WithFallback(SqlPersistence.DefaultJournalConfiguration);
        System.Settings.InjectTopLevelFallback(journal.Root.AtKey("journal").Root.AtKey(Name));
    }
}
