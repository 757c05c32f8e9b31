using System.Collections.Concurrent;
using System.Diagnostics;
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
        using var metrics = new RecordedMetrics();
        await StartAsync(q => q.Consumer("a", Succeed).PullConsumer("b").Tap(() => q.Capacity = 2));

        await Queue.PublishBatchAsync([new Message("1"), new Message("2")]);
        await Queue.TryPublishAsync("3");
        await SeenAsync("succeeded", times: 2);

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
            metrics.Collect()
        );
    }

    [Fact]
    public async Task What_follows_a_failure_in_its_batch_is_not_counted_as_a_success()
    {
        using var metrics = new RecordedMetrics();
        await StartAsync(q => q.BatchConsumer("a", 10, FailFirstAsync, c => c.StrictOrder().OrderWindow(10)));

        await Queue.PublishBatchAsync([new("bad"), new("1"), new("2")]);
        await SeenAsync("completed", times: 2);

        Assert.Contains("messaging.client.consumed.messages a 2", metrics.Collect());

        static Task FailFirstAsync(IReadOnlyList<Delivery> batch)
        {
            if (batch[0].Message.Text == "bad")
                batch[0].Fail(new DeliveryException("no") { Permanent = true });
            return Task.CompletedTask;
        }
    }

    [Fact]
    public async Task A_batch_that_throws_counts_as_one_failure_for_a_whole_run()
    {
        using var metrics = new RecordedMetrics();
        await StartAsync(q =>
            q.BatchConsumer("a", 10, TakeOnlyOneAsync, c =>
                c.StrictOrder().OrderWindow(10).Retry(backoff: TimeSpan.Zero)
            )
        );

        await Queue.PublishBatchAsync([new("1"), new("2"), new("3")]);
        await SeenAsync("completed", times: 3);

        var collected = metrics.Collect();
        Assert.Contains("messaging.client.consumed.messages a System.IO.IOException 1", collected);
        Assert.Contains("messaging.client.consumed.messages a 3", collected);

        static Task TakeOnlyOneAsync(IReadOnlyList<Delivery> batch) =>
            batch.Count > 1 ? throw new IOException("too many") : Task.CompletedTask;
    }

    [Fact]
    public async Task Deliveries_that_wait_for_a_time_or_a_signal_have_series_of_their_own_and_still_count_as_waiting()
    {
        using var metrics = new RecordedMetrics();
        await StartAsync(q => q.SignalConsumer("approve"));

        await Queue.PublishBatchAsync([new("1"), new("2"), new("later") { Delay = TimeSpan.FromHours(1) }]);

        Assert.Superset(
            new HashSet<string>
            {
                "mq.consumer.awaiting_signal approve 2",
                "mq.consumer.delayed approve 1",
                "mq.consumer.pending approve waiting 3",
            },
            metrics.Collect()
        );
    }

    [Fact]
    public async Task A_listener_that_attaches_after_the_start_finds_every_counter_at_zero()
    {
        await StartAsync(q => q.Consumer("a", Succeed).Tap(() => q.HasSource = true));
        await Queue.AddConsumersAsync(graph => graph.PullConsumer("added"));

        using var metrics = new RecordedMetrics();

        Assert.Superset(
            new HashSet<string>
            {
                "messaging.client.sent.messages 0",
                "messaging.client.sent.messages Full 0",
                "messaging.client.sent.messages Unavailable 0",
                "messaging.client.consumed.messages a 0",
                "messaging.client.consumed.messages a Mq.DeliveryException 0",
                "messaging.client.consumed.messages added Rejected 0",
                "messaging.client.consumed.messages added LeaseExpired 0",
                "mq.consumer.deliveries added failed 0",
                "mq.source.problems skipped 0",
                "mq.source.problems lost 0",
                "mq.queue.ready 1",
            },
            metrics.Collect()
        );
    }

    [Fact]
    public async Task No_refusal_and_no_cancelled_publish_begins_a_series()
    {
        await StartAsync(q => q.PullConsumer("a", c => c.Filter(new() { Contains = "a" })).Tap(() => q.Capacity = 1));
        using var metrics = new RecordedMetrics();
        var before = SentSeries();
        var received = new PublishOptions(WaitUntil.Received, TimeSpan.Zero);

        await RefusedAsync(MqError.Unmatched, Queue.PublishAsync(new Message("b"), received));
        await RefusedAsync(MqError.NotReceived, Queue.PublishAsync(new Message("a"), received));
        await RefusedAsync(MqError.Invalid, Queue.PublishBatchAsync([new Message("a") { Priority = 10 }]));
        await RefusedAsync(MqError.TooLarge, Queue.PublishBatchAsync([new Message("a"), new Message("a")]));
        await Queue.PublishAsync("a");
        Assert.Null(await Queue.TryPublishAsync("a"));
        using var cancel = new CancellationTokenSource();
        var waiting = Queue.PublishAsync("a", cancel.Token);
        await cancel.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => waiting);

        Assert.Equal(before, SentSeries());

        List<string> SentSeries() =>
            [
                .. from line in metrics.Collect()
                where line.StartsWith("messaging.client.sent", StringComparison.Ordinal)
                orderby line[..line.LastIndexOf(' ')]
                select line[..line.LastIndexOf(' ')],
            ];
    }

    [Fact]
    public async Task A_sources_problems_are_counted_across_a_restart()
    {
        await StartAsync(q => q.HasSource = true);
        SourceProblem skipped = new(SourceProblemKind.Skipped, "A line is too long.");
        SourceProblem lost = new(SourceProblemKind.Lost, "The file was truncated.");
        await Queue.PublishFromSourceAsync([], new Checkpoint("file", "1"), [skipped, skipped, lost], default);

        await StartAsync(q => q.HasSource = true);

        using var metrics = new RecordedMetrics();
        Assert.Superset(
            new HashSet<string> { "mq.source.problems skipped 2", "mq.source.problems lost 1" },
            metrics.Collect()
        );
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
