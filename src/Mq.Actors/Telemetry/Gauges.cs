using System.Collections.Concurrent;
using System.Diagnostics.Metrics;
using Tag = System.Collections.Generic.KeyValuePair<string, object?>;

namespace Mq.Telemetry;

/// <summary>One running partition in the instruments that are read only when a listener asks, and so cost nothing in between.</summary>
internal sealed class Gauges : IDisposable
{
    private static readonly ConcurrentDictionary<Gauges, Func<QueueStatus>> Running = [];

    private readonly Tag _partition;

    static Gauges()
    {
        Level("mq.queue.depth", "{message}", "Slots in use.", queue => [(queue.Depth, [])]);
        Level("mq.queue.capacity", "{message}", "Slots in all; absent if unbounded.", queue =>
            queue.Capacity is { } capacity ? [(capacity, [])] : []
        );
        Level("mq.queue.size", "By", "Bytes counted against max-bytes.", queue => [(queue.Bytes, [])]);
        Level("mq.queue.dead", "{message}", "Dead letters held.", queue => [(queue.Dead, [])]);
        Level("mq.queue.waiting_producers", "{producer}", "Publishes that wait for room.", queue =>
            [(queue.WaitingProducers, [])]
        );
        Total("mq.queue.messages", "{message}", "Messages since the store's creation.", queue =>
            ByState(
                ("accepted", queue.Accepted),
                ("completed", queue.Completed),
                ("unmatched", queue.Unmatched),
                ("cancelled", queue.Cancelled)
            )
        );
        Level(
            "mq.consumer.pending",
            "{delivery}",
            "Unfinished deliveries.",
            EachConsumer(c =>
                ByState(("waiting", c.Waiting), ("ready", c.Ready), ("running", c.Running), ("retrying", c.Retrying))
            )
        );
        Total(
            "mq.consumer.deliveries",
            "{delivery}",
            "Outcomes since the store's creation.",
            EachConsumer(c =>
                ByState(
                    ("succeeded", c.Succeeded),
                    ("skipped", c.Skipped),
                    ("failed", c.Failed),
                    ("blocked", c.Blocked),
                    ("retried", c.Retries)
                )
            )
        );
        Level(
            "mq.consumer.waiting_workers",
            "{worker}",
            "Workers that wait for a delivery.",
            EachConsumer(c => c.Pull ? [(c.WaitingWorkers, [])] : [])
        );
        Level(
            "mq.consumer.halted",
            "{consumer}",
            "1 while it is paused or absent.",
            EachConsumer(c => [(c.Paused || c.Absent ? 1 : 0, [])])
        );
        Level(
            "mq.consumer.breaker_open",
            "{consumer}",
            "1 while its circuit breaker is open.",
            EachConsumer(c => [(c.BreakerOpen ? 1 : 0, [])])
        );
    }

    public Gauges(int partition, Func<QueueStatus> glance)
    {
        _partition = new Tag("messaging.destination.partition.id", partition.ToString(null, null));
        Running[this] = glance;
    }

    private delegate IEnumerable<(long Value, Tag[] Tags)> Reading<in T>(T status);

    public void Dispose() => Running.TryRemove(this, out _);

    private static void Level(string name, string unit, string meaning, Reading<QueueStatus> read) =>
        Instruments.Meter.CreateObservableUpDownCounter(name, () => Observe(read), unit, meaning);

    private static void Total(string name, string unit, string meaning, Reading<QueueStatus> read) =>
        Instruments.Meter.CreateObservableCounter(name, () => Observe(read), unit, meaning);

    private static IEnumerable<Measurement<long>> Observe(Reading<QueueStatus> read) =>
        from running in Running
        let status = running.Value()
        from reading in read(status)
        select new Measurement<long>(
            reading.Value,
            [new Tag(Operation.Queue, status.Name), running.Key._partition, .. reading.Tags]
        );

    private static Reading<QueueStatus> EachConsumer(Reading<ConsumerStatus> read) =>
        queue =>
            queue.Consumers.SelectMany(consumer =>
                read(consumer)
                    .Select(reading =>
                        (reading.Value, (Tag[])[new(Operation.Consumer, consumer.Name), .. reading.Tags])
                    )
            );

    private static IEnumerable<(long, Tag[])> ByState(params (string State, long Value)[] values) =>
        values.Select(v => (v.Value, (Tag[])[new("mq.state", v.State)]));
}
