using System.Collections;
using Akka.Actor;
using Mq.Actors;

namespace Mq;

/// <summary>The running queues of one store, in the order declared.</summary>
public sealed class MessageQueues : IReadOnlyCollection<MessageQueue>, IAsyncDisposable
{
    private readonly QueueRuntime _runtime;
    private readonly List<LocalPartition> _partitions;
    private readonly OrderedDictionary<string, MessageQueue> _queues = [];
    private readonly Lazy<Task> _stop;

    private MessageQueues(QueueRuntime runtime, List<LocalPartition> partitions)
    {
        (_runtime, _partitions) = (runtime, partitions);
        foreach (var partition in partitions)
            _queues.Add(partition.Spec.Name, new MessageQueue(partition));
        _stop = new Lazy<Task>(() => Task.WhenAll(_partitions.Select(p => p.StopAsync())));
    }

    /// <summary>How many queues there are.</summary>
    public int Count => _queues.Count;

    /// <summary>The queue of that name.</summary>
    /// <exception cref="MqException">There is none; the message lists those there are.</exception>
    public MessageQueue this[string name] => _queues.TryGetValue(name, out var queue)
        ? queue
        : throw new MqException(MqError.NotFound, $"There is no queue '{name}'. The queues are: {string.Join(", ", _queues.Keys)}.");

    /// <summary>Opens the store, recovers every queue, and starts their consumers in <paramref name="system"/>.</summary>
    /// <exception cref="MqException">The options are invalid, or the store is in use, unwritable or damaged.</exception>
    public static async Task<MessageQueues> StartAsync(ActorSystem system, MqOptions options, CancellationToken cancellationToken = default)
    {
        options.Validate();
        var runtime = await Task.Run(() => new QueueRuntime(system, options), cancellationToken).ConfigureAwait(false);
        var queues = new MessageQueues(runtime, [.. options.Queues.Select(queue => queue.Build()).Select(built => new LocalPartition(runtime, built.Queue, built.Consumers))]);
        try
        {
            await Task.WhenAll(queues._partitions.Select(p => p.Started)).WaitAsync(cancellationToken).ConfigureAwait(false);
        }
        catch
        {
            await queues.DisposeAsync().ConfigureAwait(false);
            throw;
        }
        return queues;
    }

    /// <summary>
    /// Stops admitting, answers waiting producers and workers, lets running handlers finish up to
    /// <see cref="MqOptions.ShutdownTimeout"/>, and flushes. The audit log stays readable until disposal.
    /// </summary>
    public Task StopAsync() => _stop.Value;

    /// <summary>Stops, and closes the store.</summary>
    public async ValueTask DisposeAsync()
    {
        await StopAsync().ConfigureAwait(false);
        _runtime.Dispose();
    }

    /// <inheritdoc />
    public IEnumerator<MessageQueue> GetEnumerator() => _queues.Values.GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();
}
