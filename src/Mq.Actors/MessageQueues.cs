using System.Collections;
using Akka.Actor;
using Mq.Embedding;
using Mq.Recovery;
using Mq.Runtime;

namespace Mq;

/// <summary>
/// The queues of one store, in the order declared. They stop with their actor system, or before it if disposed.
/// </summary>
public sealed class MessageQueues : IReadOnlyCollection<MessageQueue>, IMessageQueues, IAsyncDisposable, IDisposable
{
    private readonly OrderedDictionary<string, MessageQueue> _queues = [];

    internal MessageQueues(MqOptions options)
    {
        options.Validate();
        foreach (var queue in options.BuildQueues())
            _queues.Add(queue.Spec.Name, new MessageQueue(queue));
        Lifetime = new QueuesLifetime(options, [.. _queues.Values]);
    }

    /// <summary>How many queues there are.</summary>
    public int Count => _queues.Count;

    /// <summary>The queues that were not declared, though the store had messages of theirs at the start.</summary>
    public IReadOnlyList<StrandedQueue> Stranded => Lifetime.Stranded;

    internal IPlacement? Placement => Lifetime.Placement;

    internal QueuesLifetime Lifetime { get; }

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
        await queues.Lifetime.OpenAndStartAsync(system, ownsSystem: false, cancellationToken).ConfigureAwait(false);
        return queues;
    }

    /// <summary>Starts queues in an actor system of their own, which ends when they are disposed.</summary>
    /// <exception cref="MqException">
    /// The options are invalid, or the store is in use, unwritable or damaged.
    /// </exception>
    public static async Task<MessageQueues> StartAsync(MqOptions options, CancellationToken cancellationToken = default)
    {
        var queues = new MessageQueues(options);
        var system = OwnActorSystem.Create(options, "akka { loglevel = WARNING, stdout-loglevel = WARNING }");
        await queues.Lifetime.OpenAndStartAsync(system, ownsSystem: true, cancellationToken).ConfigureAwait(false);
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
    public Task<Stream> BackupAsync() => Task.Run(Lifetime.Backup);

    /// <summary>
    /// Stops admitting, answers waiting producers and workers, lets running handlers finish up to
    /// <see cref="MqOptions.ShutdownTimeout"/>, and flushes. The audit log stays readable until disposal.
    /// </summary>
    public Task StopAsync() => Lifetime.StopAsync();

    /// <summary>Stops, and closes the store.</summary>
    public ValueTask DisposeAsync() => Lifetime.DisposeAsync();

    // For a container that is disposed synchronously, by which time the actor system has usually stopped the queues.
    void IDisposable.Dispose() => DisposeAsync().AsTask().GetAwaiter().GetResult();

    /// <inheritdoc />
    public IEnumerator<MessageQueue> GetEnumerator() => _queues.Values.GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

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

    private MqException NotFound(string name)
    {
        var stranded = Stranded.FirstOrDefault(queue => queue.Name == name);
        var unknown = $"There is no queue '{name}'. The queues are: {string.Join(", ", _queues.Keys)}.";
        return new MqException(MqError.NotFound, stranded?.ToString() ?? unknown);
    }
}
