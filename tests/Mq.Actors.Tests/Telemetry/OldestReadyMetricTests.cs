using System.Diagnostics.Metrics;
using Xunit.Abstractions;

namespace Mq.Tests.Telemetry;

[Collection(nameof(TelemetryTests))]
public sealed class OldestReadyMetricTests(ITestOutputHelper output) : QueueTest(output)
{
    [Fact]
    public async Task It_is_zero_with_nothing_ready_and_grows_while_the_queue_has_no_input()
    {
        var ages = new List<double>();
        using var listener = new MeterListener();
        listener.InstrumentPublished = (instrument, _) =>
        {
            if (instrument.Name == "mq.consumer.oldest_ready_age")
                listener.EnableMeasurementEvents(instrument);
        };
        listener.SetMeasurementEventCallback<double>((_, age, _, _) => ages.Add(age));
        listener.Start();
        await StartAsync(queue => queue.PullConsumer("work"));
        listener.RecordObservableInstruments();

        await Queue.PublishAsync("m");
        Time.Advance(TimeSpan.FromSeconds(42));
        listener.RecordObservableInstruments();

        Assert.Equal([0, 42], ages);
    }
}
