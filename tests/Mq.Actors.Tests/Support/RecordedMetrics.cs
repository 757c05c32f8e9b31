using System.Collections.Concurrent;
using System.Diagnostics.Metrics;

namespace Mq.Tests;

/// <summary>Sums up what Mq measures from now on. A histogram's sum is its count.</summary>
internal sealed class RecordedMetrics : IDisposable
{
    private readonly ConcurrentDictionary<string, long> _sums = [];
    private readonly MeterListener _listener = new();

    public RecordedMetrics()
    {
        _listener.InstrumentPublished = (instrument, listener) =>
        {
            if (instrument.Meter.Name == MqTelemetry.Name)
                listener.EnableMeasurementEvents(instrument);
        };
        _listener.SetMeasurementEventCallback<long>((instrument, value, tags, _) => Add(instrument, value, tags));
        _listener.SetMeasurementEventCallback<double>((instrument, _, tags, _) => Add(instrument, 1, tags));
        _listener.Start();
    }

    /// <summary>Reads the gauges, and returns a line for each series: its name, its telling tags and its sum.</summary>
    public HashSet<string> Collect()
    {
        _listener.RecordObservableInstruments();
        return [.. _sums.Select(sum => $"{sum.Key} {sum.Value}")];
    }

    public void Dispose() => _listener.Dispose();

    private void Add(Instrument instrument, long value, ReadOnlySpan<KeyValuePair<string, object?>> tags)
    {
        var shown = tags.ToArray()
            .Where(tag => tag.Key is "messaging.consumer.group.name" or "mq.state" or "mq.kind" or "error.type")
            .Select(tag => tag.Value);
        _sums.AddOrUpdate(string.Join(" ", shown.Prepend(instrument.Name)), value, (_, sum) => sum + value);
    }
}
