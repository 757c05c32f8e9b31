namespace Mq.AspNetCore.Routes.Trends;

/// <summary>
/// One queue's last day, in memory that grows only with its number of consumers. Safe from any thread.
/// </summary>
internal sealed class QueueTrends(TimeProvider time)
{
    private readonly Lock _lock = new();
    private readonly TrendClock _clock = new(time);
    private readonly Dictionary<TrendRange, QueueSeries> _queue = ForEachRange(range => new QueueSeries(range));
    private readonly Dictionary<string, Dictionary<TrendRange, ConsumerSeries>> _consumers = [];
    private QueueStatus? _latest;

    public void Add(QueueStatus status)
    {
        lock (_lock)
        {
            var now = _clock.Read();
            var growth = QueueGrowth.Between(_latest?.Runs ?? [], status);
            _latest = status;

            foreach (var series in _queue.Values)
                series.Add(now, status.Depth, growth);
            foreach (var consumer in status.Consumers)
                AddToConsumer(consumer, growth?.Consumers.GetValueOrDefault(consumer.Name) ?? default, now);
            if (_consumers.Count > status.Consumers.Count)
                ForgetConsumersBesides(status.Consumers);
        }
    }

    public TrendsAnswer Read(TrendRange range)
    {
        lock (_lock)
        {
            var now = _clock.Read();
            var names = (_latest?.Consumers ?? []).Select(consumer => consumer.Name);
            return new TrendsAnswer(
                From: _clock.TimeOfDay(now - range.Length),
                To: _clock.TimeOfDay(now),
                range.Step.TotalSeconds,
                _queue[range].Points(now, _clock),
                [.. names.Select(name => _consumers[name][range].Sum(name, now))]
            );
        }
    }

    private static Dictionary<TrendRange, T> ForEachRange<T>(Func<TrendRange, T> create) =>
        TrendRange.All.ToDictionary(range => range, create);

    private void AddToConsumer(ConsumerStatus consumer, AttemptTimes growth, TimeSpan now)
    {
        if (!_consumers.TryGetValue(consumer.Name, out var ranges))
        {
            ranges = ForEachRange(range => new ConsumerSeries(range));
            _consumers.Add(consumer.Name, ranges);
        }
        foreach (var series in ranges.Values)
            series.Add(now, growth, consumer.OldestReadySeconds ?? 0);
    }

    private void ForgetConsumersBesides(IReadOnlyList<ConsumerStatus> present)
    {
        foreach (var name in _consumers.Keys.Except(present.Select(consumer => consumer.Name)).ToList())
            _consumers.Remove(name);
    }
}
