using Akka.Configuration;
using Mq.Embedding;
using Mq.Rules;
using Mq.Runtime;

namespace Mq;

/// <summary>The queues of one store, and what they share.</summary>
public sealed class MqOptions
{
    internal const string DefaultFolder = "data";

    private readonly List<QueueOptions> _queues = [];

    /// <summary>Where messages are kept. By default, SQLite in the folder <c>data</c>.</summary>
    public MqStore Store { get; set; } = MqStore.Sqlite(DefaultFolder);

    /// <summary>How long the history of ended messages is kept; null is for ever. By default 30 days.</summary>
    public TimeSpan? AuditKeep { get; set; } = TimeSpan.FromDays(30);

    /// <summary>
    /// For a program that copies the audit log elsewhere. Given a queue's name, it returns the <see cref="AuditEntry.Position"/>
    /// of the last entry that is safely copied, or null for none. Later entries outlast <see cref="AuditKeep"/>.
    /// </summary>
    public Func<string, string?>? AuditExported { get; set; }

    /// <summary>How long a stop waits for running handlers before it cancels them. By default 20 seconds.</summary>
    public TimeSpan ShutdownTimeout { get; set; } = TimeSpan.FromSeconds(20);

    /// <summary>The clock for delays, backoffs, leases and timeouts.</summary>
    public TimeProvider Time { get; set; } = TimeProvider.System;

    /// <summary>Where consumer classes come from. By default, the actor system's container.</summary>
    public IServiceProvider? Services { get; set; }

    /// <summary>The queues declared so far.</summary>
    public IReadOnlyList<QueueOptions> Queues => _queues;

    internal Func<QueueRuntime, IReadOnlyList<DeclaredQueue>, IPlacement>? Placement { get; set; }

    /// <summary>Declares a queue, or adds to the one of that name.</summary>
    public MqOptions Queue(string name, Action<QueueOptions> configure)
    {
        var queue = _queues.Find(q => q.Name == name);
        if (queue is null)
            _queues.Add(queue = new QueueOptions(name));
        configure(queue);
        return this;
    }

    /// <summary>Reads the block <c>mq</c>, with the host's keys, over what is declared so far. Handlers come from code.</summary>
    /// <exception cref="MqException">A key is unknown or has a bad value.</exception>
    public MqOptions Read(Config config)
    {
        HoconOptions.Read(config, this);
        return this;
    }

    /// <summary>Checks names, limits and consumer graphs, and starts nothing.</summary>
    /// <exception cref="MqException">The first fault found, as <see cref="MqError.Invalid"/>.</exception>
    public void Validate()
    {
        Require.That(_queues.Count > 0, "No queue is declared.");
        Names.CheckAll("queue", _queues.Select(q => q.Name));
        Require.Duration("audit.keep", AuditKeep ?? Limits.Duration);
        Require.That(
            ShutdownTimeout >= TimeSpan.Zero && ShutdownTimeout <= TimeSpan.FromDays(1),
            "shutdown-timeout must be from 0 to 1 day."
        );
        foreach (var queue in _queues)
            queue.Build();
    }
}
