using System.Collections.Concurrent;
using System.Diagnostics.Metrics;
using Mq.Rules;
using Tag = System.Collections.Generic.KeyValuePair<string, object?>;

namespace Mq.Telemetry;

/// <summary>
/// Reports one running partition, until it is disposed. The instruments are read only when a listener asks, so they
/// cost nothing in between.
/// </summary>
internal sealed class Gauges : IDisposable
{
    private static readonly ConcurrentDictionary<Gauges, QueueRules> Running = [];

    private readonly Tag[] _tags;
    private readonly QueueSpec _queue;
    private readonly Func<long> _readClock;

    static Gauges()
    {
        AddUpDownCounter("mq.queue.depth", "{message}", "Slots in use.", Depth);
        AddUpDownCounter("mq.queue.capacity", "{message}", "Slots in all; absent if unbounded.", Capacity);
        AddUpDownCounter("mq.queue.size", "By", "Bytes counted against max-bytes.", Size);
        AddUpDownCounter("mq.queue.dead", "{message}", "Dead letters held.", DeadLetters);
        AddUpDownCounter("mq.queue.waiting_producers", "{producer}", "Publishes that wait for room.", WaitingProducers);
        AddCounter("mq.queue.messages", "{message}", "Messages since the store's creation.", Messages);
        Instruments.Meter.CreateObservableCounter(
            "mq.source.problems",
            () => Observe(SourceProblems),
            "{problem}",
            "Lines that the source skipped, and times that it lost input, since the store's creation."
        );

        AddUpDownCounter("mq.consumer.pending", "{delivery}", "Unfinished deliveries.", PerConsumer(Pending));
        AddUpDownCounter(
            "mq.consumer.delayed",
            "{delivery}",
            "Waiting deliveries that wait for a time.",
            PerConsumer(Delayed)
        );
        AddUpDownCounter(
            "mq.consumer.awaiting_signal",
            "{delivery}",
            "Waiting deliveries that wait for a signal.",
            PerConsumer(AwaitingSignal)
        );
        Instruments.Meter.CreateObservableCounter(
            "mq.consumer.deliveries",
            () => Observe(OutcomesWithZeroSeries),
            "{delivery}",
            "Outcomes since the store's creation."
        );
        AddUpDownCounter(
            "mq.consumer.waiting_workers",
            "{worker}",
            "Workers that wait for a delivery.",
            PerConsumer(WaitingWorkers)
        );
        AddUpDownCounter("mq.consumer.halted", "{consumer}", "1 while it is paused or absent.", PerConsumer(Halted));
        AddUpDownCounter(
            "mq.consumer.breaker_open",
            "{consumer}",
            "1 while its circuit breaker is open.",
            PerConsumer(BreakerOpen)
        );
        Instruments.Meter.CreateObservableGauge(
            "mq.consumer.oldest_ready_age",
            ObserveOldestReadyAges,
            "s",
            "For how long its oldest ready delivery has been ready; 0 if none is."
        );
    }

    /// <param name="queue">The partition.</param>
    /// <param name="rules">Its rules.</param>
    /// <param name="readClock">The queue's time. That of the rules stands still while they have no input.</param>
    public Gauges(QueueSpec queue, QueueRules rules, Func<long> readClock)
    {
        var partition = queue.Partition.ToString(format: null, provider: null);
        _tags = [new Tag(TagNames.Queue, queue.Name), new Tag(TagNames.Partition, partition)];
        _queue = queue;
        _readClock = readClock;
        Running[this] = rules;
        AddZeroSeries(rules);
    }

    /// <summary>Takes one instrument's readings from the status of a queue or of a consumer.</summary>
    private delegate IEnumerable<Reading> Reader<in TStatus>(TStatus status);

    public void Dispose() => Running.TryRemove(this, out _);

    private static Reading[] Depth(QueueStatus queue) => [new(queue.Depth)];

    private static Reading[] Capacity(QueueStatus queue) => queue.Capacity is { } capacity ? [new(capacity)] : [];

    private static Reading[] Size(QueueStatus queue) => [new(queue.Bytes)];

    private static Reading[] DeadLetters(QueueStatus queue) => [new(queue.Dead)];

    private static Reading[] WaitingProducers(QueueStatus queue) => [new(queue.WaitingProducers)];

    private static Reading[] Messages(QueueStatus queue) =>
        [
            InState("accepted", queue.Accepted),
            InState("completed", queue.Completed),
            InState("unmatched", queue.Unmatched),
            InState("cancelled", queue.Cancelled),
        ];

    private static Reading[] SourceProblems(Gauges partition, QueueRules rules)
    {
        if (!partition._queue.HasSource)
            return [];
        var totals = rules.State.Totals;
        return
        [
            new(totals.SourceSkipped, new Tag(TagNames.Kind, "skipped")),
            new(totals.SourceLost, new Tag(TagNames.Kind, "lost")),
        ];
    }

    private static Reading[] Pending(ConsumerStatus consumer) =>
        [
            InState("waiting", consumer.Waiting),
            InState("ready", consumer.Ready),
            InState("running", consumer.Running),
            InState("retrying", consumer.Retrying),
        ];

    private static IEnumerable<Reading> OutcomesWithZeroSeries(Gauges partition, QueueRules rules)
    {
        partition.AddZeroSeries(rules);
        return PerConsumer(Outcomes)(rules.ReadStatus());
    }

    private static Reading[] Outcomes(ConsumerStatus consumer) =>
        [
            InState("succeeded", consumer.Succeeded),
            InState("skipped", consumer.Skipped),
            InState("failed", consumer.Failed),
            InState("blocked", consumer.Blocked),
            InState("retried", consumer.Retries),
        ];

    private static Reading[] Delayed(ConsumerStatus consumer) => [new(consumer.Delayed)];

    private static Reading[] AwaitingSignal(ConsumerStatus consumer) =>
        consumer.Signal ? [new(consumer.AwaitingSignal)] : [];

    private static Reading[] WaitingWorkers(ConsumerStatus consumer) =>
        consumer.Pull ? [new(consumer.WaitingWorkers)] : [];

    private static Reading[] Halted(ConsumerStatus consumer) => [OneIf(consumer.Paused || consumer.Absent)];

    private static Reading[] BreakerOpen(ConsumerStatus consumer) => [OneIf(consumer.BreakerOpen)];

    private static Reading InState(string state, long value) => new(value, new Tag(TagNames.State, state));

    private static Reading OneIf(bool condition) => new(condition ? 1 : 0);

    private static Reader<QueueStatus> PerConsumer(Reader<ConsumerStatus> read) =>
        queue =>
            from consumer in queue.Consumers
            from reading in read(consumer)
            select new Reading(reading.Value, [new Tag(TagNames.Consumer, consumer.Name), .. reading.Tags]);

    private static void AddUpDownCounter(string name, string unit, string description, Reader<QueueStatus> read) =>
        Instruments.Meter.CreateObservableUpDownCounter(name, () => Observe(read), unit, description);

    private static void AddCounter(string name, string unit, string description, Reader<QueueStatus> read) =>
        Instruments.Meter.CreateObservableCounter(name, () => Observe(read), unit, description);

    private static IEnumerable<Measurement<long>> Observe(Reader<QueueStatus> read) =>
        Observe((_, rules) => read(rules.ReadStatus()));

    private static IEnumerable<Measurement<long>> Observe(Func<Gauges, QueueRules, IEnumerable<Reading>> read)
    {
        foreach (var (partition, rules) in Running)
        {
            foreach (var reading in read(partition, rules))
                yield return new Measurement<long>(reading.Value, [.. partition._tags, .. reading.Tags]);
        }
    }

    private static IEnumerable<Measurement<double>> ObserveOldestReadyAges()
    {
        foreach (var (partition, rules) in Running)
        {
            foreach (var consumer in rules.ReadStatus(partition._readClock()).Consumers)
            {
                var consumerTag = new Tag(TagNames.Consumer, consumer.Name);
                yield return new Measurement<double>(
                    consumer.OldestReadySeconds ?? 0,
                    [.. partition._tags, consumerTag]
                );
            }
        }
    }

    private void AddZeroSeries(QueueRules rules)
    {
        foreach (var consumer in rules.Consumers.All.Where(consumer => !consumer.Spec.Signal))
            ZeroSeries.AddForAttempts(_queue.Name, consumer.Spec);
    }

    /// <summary>A measurement that does not yet have the tags of its queue and partition.</summary>
    private readonly record struct Reading(long Value, params Tag[] Tags);
}
