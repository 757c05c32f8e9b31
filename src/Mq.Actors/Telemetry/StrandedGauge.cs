using System.Collections.Concurrent;
using System.Diagnostics.Metrics;
using Tag = System.Collections.Generic.KeyValuePair<string, object?>;

namespace Mq.Telemetry;

/// <summary>Reports one store's undeclared queues, until it is disposed.</summary>
internal sealed class StrandedGauge : IDisposable
{
    private static readonly ConcurrentDictionary<StrandedGauge, IReadOnlyList<StrandedQueue>> Stores = [];

    static StrandedGauge() =>
        Instruments.Meter.CreateObservableUpDownCounter(
            "mq.queue.stranded",
            Observe,
            "{message}",
            "Messages of a queue that is no longer declared."
        );

    public StrandedGauge(IReadOnlyList<StrandedQueue> queues) => Stores[this] = queues;

    public void Dispose() => Stores.TryRemove(this, out _);

    private static IEnumerable<Measurement<long>> Observe()
    {
        foreach (var queue in Stores.Values.SelectMany(queues => queues))
        {
            var name = new Tag(Operation.Queue, queue.Name);
            yield return new Measurement<long>(queue.Pending, name, new Tag("mq.state", "pending"));
            yield return new Measurement<long>(queue.Dead, name, new Tag("mq.state", "dead"));
        }
    }
}
