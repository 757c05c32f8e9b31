using System.Collections.Concurrent;
using System.Diagnostics;
using System.Diagnostics.Metrics;
using Xunit.Abstractions;

namespace Mq.Tests.Telemetry;

/// <summary>Listeners hear every queue of the process, so these run alone.</summary>
[CollectionDefinition(nameof(TelemetryTests), DisableParallelization = true)]
[Collection(nameof(TelemetryTests))]
public class TelemetryTests(ITestOutputHelper output) : QueueTest(output)
{
    [Fact]
    public async Task A_listener_that_throws_fails_no_publish()
    {
        using var listener = new ActivityListener
        {
            ShouldListenTo = source => source.Name == MqTelemetry.Name,
            Sample = (ref _) => ActivitySamplingResult.AllData,
            ActivityStopped = _ => throw new InvalidOperationException(),
        };
        ActivitySource.AddActivityListener(listener);
        await StartAsync(q => q.PullConsumer("a"));

        var id = await Queue.PublishAsync("m");

        Assert.Equal(MessageState.Pending, (await Queue.GetMessageAsync(id))!.State);
    }

    [Fact]
    public async Task The_span_of_a_failed_attempt_records_its_exception()
    {
        var spans = new ConcurrentQueue<Activity>();
        using var listener = RecordSpans(spans.Enqueue);
        await StartAsync(q => q.Consumer("a", _ => throw new IOException("outer", new TimeoutException("inner"))));

        await SeenAsync("failed", await Queue.PublishAsync("m"));

        var recorded = Assert.Single(spans.Single(span => span.Kind == ActivityKind.Consumer).Events);
        var tags = recorded.Tags.ToDictionary();
        Assert.Equal(("exception", "System.IO.IOException"), (recorded.Name, tags["exception.type"]));
        Assert.Contains("TimeoutException: inner", (string)tags["exception.stacktrace"]!);
    }

    [Fact]
    public async Task With_no_current_activity_each_message_of_a_batch_keeps_its_own_trace()
    {
        using var listener = RecordSpans();
        await StartAsync(q => q.PullConsumer("a"));
        ActivityContext[] traces = [NewTrace(), NewTrace(), default];

        await Queue.PublishBatchAsync(traces.Select(trace => new Message("m") { TraceContext = trace }));

        foreach (var trace in traces)
            Assert.Equal(trace.TraceId, (await Queue.Pull("a").TakeAsync()).Message.TraceContext.TraceId);

        static ActivityContext NewTrace() =>
            new(ActivityTraceId.CreateRandom(), ActivitySpanId.CreateRandom(), ActivityTraceFlags.Recorded);
    }

    [Fact]
    public async Task One_trace_shows_the_whole_graph_with_its_retries_across_a_restart()
    {
        var spans = new ConcurrentQueue<Activity>();
        using var listener = RecordSpans(spans.Enqueue);
        await StartAsync(_ => { });
        var request = new Activity("request") { TraceStateString = "shop=1" }.Start();
        var id = await Queue.PublishAsync("m");
        request.Stop();

        await StartAsync(q =>
            q.Consumer("a", d =>
                    d.SetResult(d.Attempt == 1 ? throw new TimeoutException() : Activity.Current!.TraceStateString)
                )
                .BatchConsumer("b", 5, _ => Task.CompletedTask, c => c.After("a"))
                .PullConsumer("c", c => c.After("b"))
                .Tap(() => q.SkipBackoff = true)
        );
        await Queue.Pull("c").NackAsync(await Queue.Pull("c").TakeAsync());
        var last = await Queue.Pull("c").TakeAsync();
        await Queue.Pull("c").AckAsync(last);

        Assert.Equal(
            [
                "send q   ",
                "process q a 1 System.TimeoutException",
                "process q a 2 ",
                "process q b 1 ",
                "process q c 1 Rejected",
                "process q c 2 ",
            ],
            spans.Select(s =>
                $"{s.DisplayName} {s.GetTagItem("messaging.consumer.group.name")} {s.GetTagItem("mq.attempt")} {s.GetTagItem("error.type")}"
            )
        );
        Assert.All(spans, span =>
            Assert.Equal((request.TraceId, $"{id}"), (span.TraceId, span.GetTagItem("messaging.message.id")))
        );
        Assert.All(spans.Skip(1), span => Assert.Equal(spans.First().SpanId, span.ParentSpanId));
        Assert.Equal(("shop=1", request.TraceId), (last.Results["a"], last.Message.TraceContext.TraceId));
    }

    [Fact]
    public async Task Metrics_count_publishes_attempts_and_what_is_held()
    {
        var sums = new ConcurrentDictionary<string, double>();
        using var listener = new MeterListener
        {
            InstrumentPublished = (instrument, l) =>
            {
                if (instrument.Meter.Name == MqTelemetry.Name)
                    l.EnableMeasurementEvents(instrument);
            },
        };
        listener.SetMeasurementEventCallback<long>((instrument, value, tags, _) => Add(instrument, value, tags));
        listener.SetMeasurementEventCallback<double>((instrument, _, tags, _) => Add(instrument, 1, tags));
        listener.Start();
        await StartAsync(q => q.Consumer("a", Succeed).PullConsumer("b").Tap(() => q.Capacity = 2));

        await Queue.PublishBatchAsync([new Message("1"), new Message("2")]);
        await Queue.TryPublishAsync("3");
        await SeenAsync("succeeded", times: 2);
        listener.RecordObservableInstruments();

        Assert.Superset(
            new HashSet<string>
            {
                "messaging.client.sent.messages 2",
                "messaging.client.sent.messages Full 1",
                "messaging.client.operation.duration 1",
                "messaging.client.consumed.messages a 2",
                "messaging.process.duration a 2",
                "mq.queue.depth 2",
                "mq.queue.capacity 2",
                "mq.consumer.pending b ready 2",
                "mq.consumer.deliveries a succeeded 2",
            },
            sums.Select(sum => $"{sum.Key} {sum.Value}").ToHashSet()
        );

        void Add(Instrument instrument, double value, ReadOnlySpan<KeyValuePair<string, object?>> tags)
        {
            var shown = tags.ToArray()
                .Where(tag => tag.Key is "messaging.consumer.group.name" or "mq.state" or "error.type")
                .Select(tag => tag.Value);
            sums.AddOrUpdate(string.Join(" ", shown.Prepend(instrument.Name)), value, (_, sum) => sum + value);
        }
    }

    private static ActivityListener RecordSpans(Action<Activity>? onStopped = null)
    {
        var listener = new ActivityListener
        {
            ShouldListenTo = source => source.Name == MqTelemetry.Name,
            Sample = (ref _) => ActivitySamplingResult.AllDataAndRecorded,
            ActivityStopped = onStopped,
        };
        ActivitySource.AddActivityListener(listener);
        return listener;
    }
}
