using System.Collections.Concurrent;
using System.Diagnostics.Metrics;
using Tag = System.Collections.Generic.KeyValuePair<string, object?>;

namespace Mq.Telemetry;

/// <summary>Reports one store's undeclared queues, until it is disposed.</summary>
internal sealed class StrandedGauge : IDisposable
{
    private static readonly ConcurrentDictionary<StrandedGauge, IReadOnlyList<StrandedQueue>> QueuesByGauge = [];

    static StrandedGauge() =>
        Instruments.Meter.CreateObservableUpDownCounter(
            "mq.queue.stranded",
            Observe,
            "{message}",
            "Messages of a queue that is no longer declared."
        );

    public StrandedGauge(IReadOnlyList<StrandedQueue> queues) => QueuesByGauge[this] = queues;

    public void Dispose() => QueuesByGauge.TryRemove(this, out _);

    private static IEnumerable<Measurement<long>> Observe()
    {
        foreach (var queue in QueuesByGauge.Values.SelectMany(queues => queues))
        {
            var queueTag = new Tag(TagNames.Queue, queue.Name);
            yield return new Measurement<long>(queue.Pending, queueTag, new Tag(TagNames.State, "pending"));
            yield return new Measurement<long>(queue.Dead, queueTag, new Tag(TagNames.State, "dead"));
        }
    }
}
