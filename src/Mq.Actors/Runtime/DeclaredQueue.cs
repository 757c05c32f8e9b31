using System.Collections.Concurrent;
using Mq.Rules;
using Mq.Settings;
using Mq.Telemetry;

namespace Mq.Runtime;

/// <summary>A queue as it was declared: one object that its handle and its partitions share.</summary>
internal sealed class DeclaredQueue(QueueSpec spec, IReadOnlyList<ConsumerSpec> consumers)
{
    private readonly ConcurrentDictionary<string, Operation> _processing = [];

    public QueueSpec Spec => spec;

    /// <summary>What a publish must fit, whichever partition it goes to.</summary>
    public QueueSpec SmallestShare { get; } = spec.ShareOf(spec.Partitions - 1);

    public IReadOnlyList<ConsumerSpec> Consumers => consumers;

    public MessageSerializer Serializer { get; init; } = MessageSerializer.Default;

    /// <summary>The headers of an HTTP publish that become the message's.</summary>
    public HeaderPatterns KeptHeaders { get; init; } = HeaderPatterns.None;

    /// <summary>What runs around the handlers of all its consumers, those added later too.</summary>
    public IReadOnlyList<Middleware> Middleware { get; init; } = [];

    /// <summary>The way to all its partitions, once they have been made.</summary>
    public IQueueEngine? Engine { get; set; }

    public Operation Sending { get; } = Operation.Send(spec.Name);

    /// <summary>
    /// A partition that misses the hold is asked for the same pause at its own next attempt, so a failure is ignored.
    /// </summary>
    public async Task HoldOtherPartitionsAsync(Hold hold)
    {
        if (Engine is null)
            return;
        Task sent = Engine.SendAsync(hold, CancellationToken.None);
        await sent.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    public Operation Processing(string consumer) =>
        _processing.GetOrAdd(consumer, static (name, queue) => Operation.Process(queue, name), spec.Name);
}
