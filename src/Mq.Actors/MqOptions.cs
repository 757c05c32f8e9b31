using System.Text.Json;
using Akka.Configuration;
using Microsoft.Extensions.Logging;
using Mq.Commands;
using Mq.Embedding;
using Mq.Rules;
using Mq.Runtime;

namespace Mq;

/// <summary>The queues of one store, and what they share.</summary>
public sealed class MqOptions
{
    internal const string DefaultFolder = "data";

    private static readonly TimeSpan MaxShutdownTimeout = TimeSpan.FromDays(1);

    private readonly List<QueueOptions> _queues = [];
    private readonly Dictionary<string, QueueOptions> _queuesByName = [];
    private readonly List<Middleware> _middleware = [];
    private readonly HashSet<string> _blocksRead = [];

    /// <summary>Where messages are kept. The default is SQLite, in the folder <c>data</c>.</summary>
    public MqStore Store { get; set; } = MqStore.Sqlite(DefaultFolder);

    /// <summary>
    /// How long the history of ended messages is kept. The default is 30 days, and null keeps it for ever.
    /// </summary>
    public TimeSpan? AuditKeep { get; set; } = TimeSpan.FromDays(30);

    /// <summary>
    /// Set this if your program copies the audit log elsewhere. Given a queue's name, it returns the
    /// <see cref="AuditEntry.Position"/> of the last entry that is safely copied, or null if none is. Later entries are
    /// kept even beyond <see cref="AuditKeep"/>.
    /// </summary>
    public Func<string, string?>? AuditExported { get; set; }

    /// <summary>How long a stop waits for running handlers before it cancels them. The default is 20 seconds.</summary>
    public TimeSpan ShutdownTimeout { get; set; } = TimeSpan.FromSeconds(20);

    /// <summary>The clock for delays, backoffs, leases and timeouts.</summary>
    public TimeProvider Time { get; set; } = TimeProvider.System;

    /// <summary>The container that creates consumer classes. The default is the actor system's.</summary>
    public IServiceProvider? Services { get; set; }

    /// <summary>
    /// Where Mq logs. The default is the factory in <see cref="Services"/>, or else the actor system's log.
    /// </summary>
    public ILoggerFactory? LoggerFactory { get; set; }

    /// <summary>
    /// How the bodies and results of all queues are written as JSON and read. The default is camel case. For
    /// source-generated JSON, add your context to its <see cref="JsonSerializerOptions.TypeInfoResolverChain"/>.
    /// </summary>
    public JsonSerializerOptions Json { get; set; } = new(JsonSerializerDefaults.Web);

    /// <summary>The queues declared so far.</summary>
    public IReadOnlyList<QueueOptions> Queues => _queues;

    /// <summary>Lets a cluster decide where partitions run. If it is null, they all run in this process.</summary>
    internal Func<QueueRuntime, IReadOnlyList<DeclaredQueue>, IPlacement>? Placement { get; set; }

    /// <summary>What makes an actor system a node. It is null if that is left to the application.</summary>
    internal Config? NodeSettings { get; set; }

    /// <summary>A start waits for a database that is down, and does not fail.</summary>
    internal bool WaitsForStore { get; set; }

    /// <summary>Declares a queue, or adds to the one of that name.</summary>
    public MqOptions Queue(string name, Action<QueueOptions> configure)
    {
        if (!_queuesByName.TryGetValue(name, out var queue))
        {
            queue = new QueueOptions(name);
            _queues.Add(queue);
            _queuesByName.Add(name, queue);
        }
        configure(queue);
        return this;
    }

    /// <summary>
    /// Adds middleware around the handlers of all queues. It calls its second argument to go on. What is added first is
    /// the outermost.
    /// </summary>
    public MqOptions Use(Func<Delivery, Func<Task>, Task> middleware)
    {
        _middleware.Add(middleware.Invoke);
        return this;
    }

    /// <summary>Adds middleware that is a class, which is made in each attempt's dependency injection scope.</summary>
    public MqOptions Use<TMiddleware>()
        where TMiddleware : class, IConsumerMiddleware => Use(MiddlewareChain.OfClass<TMiddleware>().Invoke);

    /// <summary>
    /// Applies the configuration's <c>mq</c> block on top of what is declared so far. The block has the same keys as
    /// the host's, but handlers come from code.
    /// </summary>
    /// <exception cref="MqException">A key is unknown or has a bad value.</exception>
    public MqOptions Read(Config config)
    {
        if (HoconOptions.BlockOf(config) is { } block)
        {
            HoconOptions.Read(block, this);
            _blocksRead.Add(HoconOptions.Render(block));
        }
        return this;
    }

    /// <summary>Checks names, limits and consumer graphs, and starts nothing.</summary>
    /// <exception cref="MqException">The first fault found, as <see cref="MqError.Invalid"/>.</exception>
    public void Validate()
    {
        Require.That(_queues.Count > 0, "No queue is declared.");
        Names.CheckAll("queue", _queues.Select(queue => queue.Name));
        if (AuditKeep is not null)
            Require.Duration("audit.keep", AuditKeep.Value);
        Require.That(
            ShutdownTimeout >= TimeSpan.Zero && ShutdownTimeout <= MaxShutdownTimeout,
            "shutdown-timeout must be from 0 to 1 day."
        );

        // Building a queue checks it.
        BuildQueues();
    }

    /// <summary>A program that has read this block itself may have overridden some of it since.</summary>
    internal void ReadUnlessRead(Config config)
    {
        if (HoconOptions.BlockOf(config) is { } block && !_blocksRead.Contains(HoconOptions.Render(block)))
            Read(config);
    }

    /// <summary>A line for each schedule, with its next occurrences.</summary>
    internal IEnumerable<string> PreviewSchedules() =>
        from queue in BuildQueues()
        from schedule in queue.Spec.Schedules
        select ScheduleText.Preview(queue.Spec.Name, schedule, Time.GetUtcNow());

    internal List<DeclaredQueue> BuildQueues() => _queues.ConvertAll(queue => queue.Build(Json, _middleware));
}
