using System.Collections.Concurrent;
using System.Diagnostics.Metrics;
using Tag = System.Collections.Generic.KeyValuePair<string, object?>;

namespace Mq.Telemetry;

/// <summary>
/// Reports one declared queue, until it is disposed. Unlike <see cref="Gauges"/>, it is there while the queue recovers,
/// and on a node that has none of its partitions. Publishes can be refused in both cases.
/// </summary>
internal sealed class ReadyGauge : IDisposable
{
    private static readonly ConcurrentDictionary<ReadyGauge, Func<bool>> Declared = [];

    private readonly string _queue;

    static ReadyGauge() =>
        Instruments.Meter.CreateObservableUpDownCounter(
            "mq.queue.ready",
            Observe,
            "{queue}",
            "1 while the queue takes requests."
        );

    public ReadyGauge(string queue, Func<bool> isReady)
    {
        _queue = queue;
        Declared[this] = isReady;
        ZeroSeries.AddForPublishes(queue);
    }

    public void Dispose() => Declared.TryRemove(this, out _);

    private static IEnumerable<Measurement<long>> Observe()
    {
        foreach (var (gauge, isReady) in Declared)
        {
            ZeroSeries.AddForPublishes(gauge._queue);
            yield return new Measurement<long>(isReady() ? 1 : 0, new Tag(TagNames.Queue, gauge._queue));
        }
    }
}
