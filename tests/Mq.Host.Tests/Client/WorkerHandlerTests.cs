using System.Collections.Concurrent;
using System.Diagnostics;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;

namespace Mq.Host.Tests.Client;

/// <summary>A worker runs handlers as the embedded queue does.</summary>
public sealed class WorkerHandlerTests
{
    [Fact]
    public async Task A_consumer_class_runs_inside_its_middleware_with_a_scope_of_its_own_and_passes_on_a_typed_result()
    {
        await using var served = await ServedQueue.StartAsync(queue =>
            queue.Type<OrderPlaced>("placed").PullConsumer("ship", ship => ship.After("work"))
        );
        var steps = new ConcurrentQueue<string>();
        var client = served.Connect(mq =>
            mq.Use(Step("client"))
                .Queue("q", queue =>
                    queue
                        .Type<OrderPlaced>("placed")
                        .Use(Step("queue"))
                        .Consumer<ChargeCard>("work", work => work.Use<Transaction>())
                        .Consumer<OrderPlaced>("ship", (order, delivery) =>
                            Task.FromResult($"{order.Number} for {delivery.Result<Payment>("work").Amount}")
                        )
                )
        );
        await using var worker = new RunningWorker(client, services =>
            services.AddSingleton(steps).AddScoped<Session>()
        );

        var receipt = await client["q"]
            .PublishAsync(client["q"].CreateMessage(new OrderPlaced(7)), new(WaitUntil.Processed));

        Assert.Equal("7 for 70", receipt.Results!["ship"]);
        Assert.Equal(
            ["client", "queue", "begin", "charge in a transaction", "session disposed", "client", "queue"],
            steps
        );
        Assert.Equal($"q/work {receipt.Id} attempt 1", worker.Logged.Single(entry => entry.Text == "Charging").Scope);

        Func<Delivery, Func<Task>, Task> Step(string name) =>
            (_, next) =>
            {
                steps.Enqueue(name);
                return next();
            };
    }

    [Fact]
    public async Task A_failure_is_logged_with_its_exception_and_reaches_the_host_with_its_causes_and_stack()
    {
        await using var served = await ServedQueue.StartAsync(work: work => work.Retry(2, TimeSpan.Zero));
        var error = new InvalidOperationException("See the inner one.", new IOException("The disk is full."));
        await using var worker = RunningWorker.Start(served, queue => queue.Consumer("work", void (_) => throw error));

        var report = await served.EndOfAsync(await served.Embedded.PublishAsync("m"));

        var delivery = report.Deliveries.Single();
        Assert.Equal((MessageState.Dead, 2), (report.State, delivery.Attempts));
        Assert.Equal(
            "InvalidOperationException: See the inner one. Caused by IOException: The disk is full.",
            delivery.Error
        );
        Assert.Contains(nameof(WorkerHandlerTests), delivery.Detail);
        Assert.Equal([error, error], worker.Logged.Select(entry => entry.Exception));
    }

    [Fact]
    public async Task Retry_rules_and_a_handlers_own_verdict_decide_the_attempts_within_the_hosts_policy()
    {
        await using var served = await ServedQueue.StartAsync(work: work => work.Retry(4, TimeSpan.FromHours(1)));
        await using var worker = RunningWorker.Start(served, queue =>
            queue.Consumer<string>("work", Handle, work =>
                work.FailOn<FormatException>()
                    .RetryOn<TimeoutException>(attempts: 2, backoff: TimeSpan.Zero)
                    .RetryOn<IOException>(attempts: 9, backoff: TimeSpan.Zero)
            )
        );
        string[] bodies = ["format", "timeout", "io", "permanent", "soon"];

        var reports = await Task.WhenAll(
            bodies.Select(async body => await served.EndOfAsync(await served.Embedded.PublishAsync(body)))
        );

        Assert.Equal([1, 2, 4, 1, 4], reports.Select(report => report.Deliveries.Single().Attempts));
        Assert.All(reports, report => Assert.Equal(MessageState.Dead, report.State));

        static void Handle(string body, Delivery delivery) =>
            delivery.Fail(
                body switch
                {
                    "format" => new FormatException(),
                    "timeout" => new TimeoutException(),
                    "io" => new FileNotFoundException(),
                    "permanent" => new DeliveryException("No \ud800.") { Permanent = true },
                    _ => new DeliveryException("Later.") { RetryAfter = TimeSpan.FromSeconds(-1) },
                }
            );
    }

    [Fact]
    public async Task A_postponed_delivery_comes_back_as_the_same_attempt_and_a_result_that_is_not_Unicode_is_repaired()
    {
        await using var served = await ServedQueue.StartAsync();
        var calls = 0;
        await using var worker = RunningWorker.Start(served, queue => queue.Consumer("work", delivery =>
            {
                if (++calls == 1)
                    delivery.Postpone(TimeSpan.FromMilliseconds(1));
                delivery.SetResult($"attempt {delivery.Attempt} \ud800");
            }));

        var report = await served.EndOfAsync(await served.Embedded.PublishAsync("m"));

        Assert.Equal((2, "attempt 1 \ufffd"), (calls, report.Deliveries.Single().Result));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(2)]
    public async Task A_message_of_another_type_never_reaches_the_handler_however_many_types_the_worker_knows(int known)
    {
        await using var served = await ServedQueue.StartAsync(queue => queue.Type<OrderPlaced>("placed"));
        var refunds = 0;
        await using var worker = RunningWorker.Start(served, queue =>
        {
            if (known >= 1)
                queue.Type<OrderCancelled>("cancelled");
            if (known >= 2)
                queue.Type<OrderPlaced>("placed");
            queue.Consumer<OrderCancelled>("work", (_, _) => refunds++);
        });

        var report = await served.EndOfAsync(await served.Embedded.PublishAsync(new OrderPlaced(7)));

        var delivery = report.Deliveries.Single();
        Assert.Equal((0, MessageState.Dead, 1), (refunds, report.State, delivery.Attempts));
        Assert.Contains("OfType<OrderCancelled>() or filter.headers.type", delivery.Error);
    }

    [Fact]
    public async Task An_attempt_that_times_out_is_cancelled_and_one_that_ignores_its_token_loses_its_slot()
    {
        await using var served = await ServedQueue.StartAsync(work: work => work.Retry(attempts: 1));
        using var end = new SemaphoreSlim(0);
        await using var worker = RunningWorker.Start(served, queue =>
            queue.Consumer<string>("work", Handle, work => work.Timeout(TimeSpan.FromMilliseconds(50)))
        );

        var polite = await served.EndOfAsync(await served.Embedded.PublishAsync("polite"));
        var blocking = await served.EndOfAsync(await served.Embedded.PublishAsync("blocking"));
        var next = await served.EndOfAsync(await served.Embedded.PublishAsync("next"));
        end.Release();

        Assert.Equal("The attempt timed out after 0.05 s.", polite.Deliveries.Single().Error);
        Assert.EndsWith("its handler did not return.", blocking.Deliveries.Single().Error);
        Assert.Equal(MessageState.Completed, next.State);

        Task Handle(string body, Delivery delivery)
        {
            if (body == "blocking")
                end.Wait();
            return body == "polite" ? Task.Delay(Timeout.Infinite, delivery.CancellationToken) : Task.CompletedTask;
        }
    }

    [Fact]
    public async Task A_timeout_is_retried_as_the_hosts_policy_says_whatever_the_retry_rules()
    {
        await using var served = await ServedQueue.StartAsync(work: work => work.Retry(3, TimeSpan.Zero));
        await using var worker = RunningWorker.Start(served, queue =>
            queue.Consumer(
                "work",
                delivery => Task.Delay(Timeout.Infinite, delivery.CancellationToken),
                work => work.Timeout(TimeSpan.FromMilliseconds(50)).FailOn<Exception>()
            )
        );

        var report = await served.EndOfAsync(await served.Embedded.PublishAsync("m"));

        Assert.Equal(3, report.Deliveries.Single().Attempts);
    }

    [Fact]
    public async Task A_handler_that_ignores_its_timeout_holds_up_its_key_until_it_returns_and_no_other()
    {
        await using var served = await ServedQueue.StartAsync(work: work => work.Retry(attempts: 1));
        var mayReturn = new TaskCompletionSource();
        var steps = new ConcurrentQueue<string>();
        await using var worker = RunningWorker.Start(served, queue =>
            queue.Consumer<string>("work", HandleAsync, work => work.Timeout(TimeSpan.FromMilliseconds(50)))
        );

        var stuck = await served.Embedded.PublishAsync(new Message("stuck") { Key = "a" });
        var next = await served.Embedded.PublishAsync(new Message("same key") { Key = "a" });
        await served.EndOfAsync(await served.Embedded.PublishAsync(new Message("other key") { Key = "b" }));
        await served.EndOfAsync(await served.Embedded.PublishAsync("no key"));
        mayReturn.SetResult();
        await served.EndOfAsync(next);

        Assert.Equal(["other key", "no key", "stuck", "same key"], steps);
        Assert.StartsWith("The attempt timed out", (await served.EndOfAsync(stuck)).Deliveries.Single().Error);

        async Task HandleAsync(string body, Delivery delivery)
        {
            if (body == "stuck")
                await mayReturn.Task;
            steps.Enqueue(body);
        }
    }

    [Fact]
    public async Task Handlers_stay_off_the_thread_pool_so_that_one_that_blocks_delays_no_renewal()
    {
        await using var served = await ServedQueue.StartAsync();
        await served.Embedded.PublishBatchAsync(Enumerable.Repeat(new Message("m"), 200));
        var callsOnPool = 0;

        await using var worker = RunningWorker.Start(served, queue => queue.Consumer("work", HandleAsync));
        await served.UntilStatusAsync("all have completed", status => status.Completed == 200);

        Assert.Equal(0, callsOnPool);

        async Task HandleAsync(Delivery delivery)
        {
            var startsOnPool = Thread.CurrentThread.IsThreadPoolThread;
            await Task.Yield();
            if (startsOnPool || Thread.CurrentThread.IsThreadPoolThread)
                callsOnPool++;
        }
    }

    [Fact]
    public async Task Only_text_that_a_delegate_returns_becomes_its_result()
    {
        string[] names = ["text", "long", "object", "set", "class"];
        await using var served = await ServedQueue.StartAsync(queue =>
            Array.ForEach(names, name => queue.PullConsumer(name))
        );
        await using var worker = RunningWorker.Start(served, queue =>
            queue
                .Consumer("work", _ => { })
                .Consumer("text", _ => ValueTask.FromResult("returned"))
                .Consumer("long", _ => Task.FromResult(new string('a', Limits.ResultBytes + 1)))
                .Consumer("object", _ => Task.FromResult(new Payment(1)))
                .Consumer("set", SetAndReturnAsync)
                .Consumer<PassesOnText>("class")
        );

        var receipt = await served.Remote.PublishAsync(new Message("m"), new(WaitUntil.Processed));

        Assert.Equal(
            ["returned", new string('a', Limits.ResultBytes), null, "set", null],
            names.Select(name => receipt.Results!.GetValueOrDefault(name))
        );

        static Task<string> SetAndReturnAsync(Delivery delivery)
        {
            delivery.SetResult("set");
            return Task.FromResult("returned");
        }
    }

    [Fact]
    public async Task A_flood_of_failures_is_throttled_in_the_log()
    {
        await using var served = await ServedQueue.StartAsync(work: work => work.Retry(attempts: 1));
        await served.Embedded.PublishBatchAsync(Enumerable.Repeat(new Message("m"), 1000));

        await using var worker = RunningWorker.Start(served, queue =>
            queue.Consumer("work", delivery => delivery.Fail(new DeliveryException("No.")))
        );
        await served.UntilStatusAsync("all are dead", status => status.Dead == 1000);

        Assert.Contains(worker.Logged, entry => entry.Text.Contains("more failures"));
        Assert.InRange(worker.Logged.Count, 10, 999);
    }

    [Fact]
    public async Task A_handlers_span_is_a_child_of_its_messages_trace_and_records_the_exception()
    {
        await using var served = await ServedQueue.StartAsync(work: work => work.Retry(attempts: 1));
        var trace = new ActivityContext(
            ActivityTraceId.CreateRandom(),
            ActivitySpanId.CreateRandom(),
            ActivityTraceFlags.Recorded
        );
        var id = await served.Remote.PublishAsync(new Message("m") { TraceContext = trace });

        // It samples nothing of the tests that run meanwhile.
        using var listener = new ActivityListener
        {
            ShouldListenTo = source => source.Name == MqTelemetry.Name,
            Sample = (ref options) =>
                options.Parent.TraceId == trace.TraceId ? ActivitySamplingResult.AllData : ActivitySamplingResult.None,
        };
        ActivitySource.AddActivityListener(listener);
        Activity? span = null;
        await using var worker = RunningWorker.Start(served, queue => queue.Consumer("work", void (_) =>
            {
                span = Activity.Current;
                throw new FormatException("No.");
            }));
        await served.EndOfAsync(id);

        Assert.Equal(
            ("process q", trace.SpanId, ActivityStatusCode.Error),
            (span!.DisplayName, span.ParentSpanId, span.Status)
        );
        Assert.Equal("exception", span.Events.Single().Name);
    }

    private sealed class PassesOnText : IConsumer<string>
    {
        public Task HandleAsync(string body, Delivery delivery) => Task.FromResult(body);
    }

    private sealed class Session(ConcurrentQueue<string> steps) : IDisposable
    {
        public bool InTransaction { get; private set; }

        public void Begin()
        {
            steps.Enqueue("begin");
            InTransaction = true;
        }

        public void Dispose() => steps.Enqueue("session disposed");
    }

    private sealed class Transaction(Session session) : IConsumerMiddleware
    {
        public Task InvokeAsync(Delivery delivery, Func<Task> handler)
        {
            session.Begin();
            return handler();
        }
    }

    private sealed class ChargeCard(Session session, ConcurrentQueue<string> steps, ILogger<ChargeCard> log)
        : IConsumer<OrderPlaced>
    {
        public Task HandleAsync(OrderPlaced body, Delivery delivery)
        {
            log.LogInformation("Charging");
            steps.Enqueue(session.InTransaction ? "charge in a transaction" : "charge");
            delivery.SetResult(new Payment(body.Number * 10));
            return Task.CompletedTask;
        }
    }
}
