using System.Collections.Concurrent;
using Microsoft.Extensions.DependencyInjection;
using Xunit.Abstractions;

namespace Mq.Tests.Handlers;

public sealed class MiddlewareTests(ITestOutputHelper output) : QueueTest(output)
{
    private readonly ConcurrentQueue<string> _steps = [];

    [Fact]
    public async Task Middleware_of_all_queues_then_the_queue_then_the_consumer_runs_around_a_handler()
    {
        await StartAsync(
            q =>
                q.Use(Step("queue"))
                    .Consumer("a", _ => _steps.Enqueue("handler"), c => c.Use(Step("first")).Use(Step("second"))),
            mq => mq.Use(Step("all"))
        );

        await SeenAsync("completed", await Queue.PublishAsync("m"));

        Assert.Equal("all queue first second handler /second /first /queue /all", string.Join(" ", _steps));
    }

    [Fact]
    public async Task Middleware_and_its_handler_share_a_scope_that_ends_with_the_attempt()
    {
        await using var services = new ServiceCollection()
            .AddSingleton(_steps)
            .AddScoped<UnitOfWork>()
            .BuildServiceProvider(validateScopes: true);
        await StartAsync(
            q => q.Use<Committing>().Consumer("a", d => d.Services.GetRequiredService<UnitOfWork>().Changes++),
            mq => mq.Services = services
        );

        await SeenAsync("completed", await Queue.PublishAsync("one"));
        await SeenAsync("completed", await Queue.PublishAsync("two"));

        Assert.Equal(["committed 1", "disposed", "committed 1", "disposed"], _steps);
    }

    [Fact]
    public async Task Around_a_batch_each_delivery_has_its_own_way_through_the_middleware()
    {
        await StartAsync(q =>
            q.Use(
                    async (delivery, handler) =>
                    {
                        await Task.Yield();
                        if (delivery.Message.Text == "refused")
                            throw new DeliveryException("no") { Permanent = true };
                        if (delivery.Message.Text != "skipped")
                            await handler();
                        delivery.SetResult($"after {_steps.Count} call");
                    }
                )
                .BatchConsumer("a", 10, batch =>
                    Task.Run(() => _steps.Enqueue(string.Join("+", batch.Select(d => d.Message.Text))))
                )
        );

        var receipts = await Queue.PublishBatchAsync([new("one"), new("refused"), new("skipped"), new("two")]);

        await Queue.WaitUntilIdleAsync().WaitAsync(Patience);
        Assert.Equal(["one+two"], _steps);
        Assert.Equal(
            ["a:succeeded", "a:failed", "a:succeeded", "a:succeeded"],
            await Task.WhenAll(receipts.Select(r => StatesAsync(r.Id)))
        );
        Assert.Equal("after 1 call", (await SeenAsync("succeeded", receipts[3].Id)).Result);
    }

    [Fact]
    public async Task Middleware_changes_nothing_of_how_a_batch_fails()
    {
        await StartAsync(q =>
            q.Use((_, handler) => handler()).BatchConsumer("a", 10, FailAsync, c => c.Retry(attempts: 1))
        );

        var receipts = await Queue.PublishBatchAsync([new("bad"), new("good")]);

        Assert.Equal("bad row", (await SeenAsync("failed", receipts[0].Id)).Error);
        Assert.Equal("IOException: down", (await SeenAsync("failed", receipts[1].Id)).Error);

        static Task FailAsync(IReadOnlyList<Delivery> batch)
        {
            batch[0].Fail(new DeliveryException("bad row"));
            throw new IOException("down");
        }
    }

    [Theory]
    [InlineData("derived", 1)]
    [InlineData("busy", 5)]
    [InlineData("broken", 2)]
    public async Task The_first_rule_for_an_exception_decides_how_often_it_is_tried(string text, int attempts)
    {
        await StartAsync(q =>
            q.Consumer<string>(
                    "a",
                    (body, _) => throw (body == "derived" ? new ArgumentNullException(body) : new IOException(body)),
                    c =>
                        c.Retry(attempts: 2)
                            .FailOn<ArgumentException>()
                            .RetryOn<IOException>(5, when: e => e.Message == "busy")
                            .RetryOn<ArgumentException>(9)
                )
                .Tap(() => q.SkipBackoff = true)
        );

        var id = await Queue.PublishAsync(text);

        await SeenAsync("dead", id);
        Assert.Equal(attempts, (await Queue.GetMessageAsync(id))!.Deliveries[0].Attempts);
    }

    [Fact]
    public async Task A_rule_sets_the_backoff_and_a_failure_for_good_opens_no_breaker()
    {
        await StartAsync(q =>
            q.Consumer<string>(
                "a",
                (body, _) => throw (body == "bad" ? new FormatException() : new IOException()),
                c =>
                    c.Breaker(failures: 1)
                        .FailOn<FormatException>()
                        .RetryOn<IOException>(backoff: TimeSpan.FromHours(1))
            )
        );

        await SeenAsync("dead", await Queue.PublishAsync("bad"));
        Assert.False((await StatusAsync("a")).BreakerOpen);
        var failure = await SeenAsync("failed", await Queue.PublishAsync("slow"));
        Assert.Equal(TimeSpan.FromHours(1), failure.RetryAt - failure.Time);
    }

    [Fact]
    public async Task A_handler_is_unit_tested_with_no_queue()
    {
        var test = new TestDelivery(new Embedding.Placed(7))
        {
            Attempt = 2,
            Results = { ["charge"] = new Embedding.Payment("p") },
        };

        await Handle(test);

        Assert.Equal(new Embedding.Payment("p7/2"), test.ReadResult<Embedding.Payment>());
        Assert.Equal(TimeSpan.FromMinutes(1), test.Postponement);

        static Task Handle(Delivery delivery)
        {
            var reference = delivery.Result<Embedding.Payment>("charge").Reference;
            delivery.SetResult(
                new Embedding.Payment($"{reference}{delivery.Read<Embedding.Placed>().OrderId}/{delivery.Attempt}")
            );
            delivery.Postpone(TimeSpan.FromMinutes(1));
            return Task.CompletedTask;
        }
    }

    private Func<Delivery, Func<Task>, Task> Step(string name) =>
        async (_, handler) =>
        {
            _steps.Enqueue(name);
            await handler();
            _steps.Enqueue($"/{name}");
        };

    private sealed class UnitOfWork(ConcurrentQueue<string> steps) : IDisposable
    {
        public int Changes { get; set; }

        public void Commit() => steps.Enqueue($"committed {Changes}");

        public void Dispose() => steps.Enqueue("disposed");
    }

    private sealed class Committing(UnitOfWork work) : IConsumerMiddleware
    {
        public async Task InvokeAsync(Delivery delivery, Func<Task> handler)
        {
            await handler();
            work.Commit();
        }
    }
}
