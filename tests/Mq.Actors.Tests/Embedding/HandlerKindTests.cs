using Akka.Actor;
using Xunit.Abstractions;

namespace Mq.Tests.Embedding;

public class HandlerKindTests(ITestOutputHelper output) : QueueTest(output)
{
    private static void Charge(Order order, Delivery delivery) =>
        delivery.SetResult(delivery.Attempt < 3 ? throw new TimeoutException() : $"paid {order.Total}");

    private static readonly PublishOptions Processed = new(WaitUntil.Processed);

    [Fact]
    public async Task Consumers_can_be_tested_in_memory_without_waiting_for_backoffs()
    {
        var options = new MqOptions { Store = MqStore.Memory }.Queue("orders", queue =>
        {
            queue.SkipBackoff = true;
            queue.Consumer<Order>("charge", Charge, c => c.Retry(attempts: 3, backoff: TimeSpan.FromHours(1)));
        });
        await using var queues = await MessageQueues.StartAsync(options);

        var receipt = await queues["orders"]
            .PublishAsync(Message.FromJson(new Order(12)), new PublishOptions(WaitUntil.Processed));

        Assert.Equal("paid 12", receipt.Results!["charge"]);
    }

    [Fact]
    public void A_handler_is_called_with_a_test_delivery()
    {
        var test = new TestDelivery(new Order(12)) { Attempt = 3, Results = { ["validate"] = "ok" } };

        Charge(new Order(12), test);

        Assert.Equal("paid 12", test.Result);
    }

    [Fact]
    public async Task A_body_is_read_as_JSON_text_or_bytes_and_a_typed_predicate_filters()
    {
        await StartAsync(q =>
            q.Consumer<Order>(
                    "json",
                    (order, d) => d.SetResult($"{order.Total}"),
                    c => c.Where<Order>(order => order.Total > 5)
                )
                .Consumer<Order>(
                    "small",
                    (order, d) => d.SetResult("ran"),
                    c => c.Where<Order>(order => order.Total <= 5)
                )
                .Consumer<string>("text", (text, d) => d.SetResult(text))
                .Consumer<byte[]>("bytes", (bytes, d) => d.SetResult($"{bytes.Length}"))
        );

        var receipt = await Queue.PublishAsync(Message.FromJson(new Order(7)), Processed);

        Assert.Equal(
            new Dictionary<string, string>
            {
                ["json"] = "7",
                ["text"] = """{"total":7}""",
                ["bytes"] = "11",
            },
            receipt.Results!
        );
    }

    [Fact]
    public async Task A_body_that_cannot_be_read_fails_for_good_with_the_reason()
    {
        await StartAsync(q => q.Consumer<Order>("json", (_, _) => { }).Consumer<string>("text", (_, _) => { }));

        var receipt = await Queue.PublishAsync(new Message([0xFF]), Processed);

        var deliveries = (await Queue.GetMessageAsync(receipt.Id))!.Deliveries;
        Assert.All(deliveries, d => Assert.Equal((DeliveryState.Failed, 1), (d.State, d.Attempts)));
        Assert.StartsWith("The body cannot be read as Order: ", deliveries[0].Error);
        Assert.Equal("The body is not UTF-8 text.", deliveries[1].Error);
    }

    [Fact]
    public async Task A_handler_that_returns_a_ValueTask_is_awaited()
    {
        await StartAsync(q => q.Consumer("plain", _ => FailLater()).Consumer<string>("typed", (_, _) => FailLater()));

        Assert.Equal(
            "plain:failed typed:failed",
            await StatesAsync((await Queue.PublishAsync(new Message("m"), Processed)).Id)
        );

        static async ValueTask FailLater()
        {
            await Task.Yield();
            throw new DeliveryException("no") { Permanent = true };
        }
    }

    [Fact]
    public async Task An_actor_fails_and_succeeds_by_its_answers_and_fails_at_once_when_it_has_stopped()
    {
        var probe = CreateTestProbe();
        await StartAsync(q => q.Consumer("actor", probe.Ref).Tap(() => q.SkipBackoff = true));

        var first = Queue.PublishAsync(new Message("m"), Processed);
        await probe.ExpectMsgAsync<Delivery>(d => d.Attempt == 1, Patience);
        probe.Reply(new Status.Failure(new TimeoutException("busy")));
        await probe.ExpectMsgAsync<Delivery>(d => d.Attempt == 2, Patience);
        probe.Reply(new Status.Success("done"));
        Assert.Equal("done", (await first).Results!["actor"]);
        Assert.Equal("TimeoutException: busy", (await SeenAsync("failed")).Error);

        var second = Queue.PublishAsync(new Message("m"), Processed);
        await probe.ExpectMsgAsync<Delivery>(Patience);
        probe.Reply("what?");
        Assert.Contains("not Status.Success", (await SeenAsync("failed", (await second).Id)).Error);

        Sys.Stop(probe);
        Assert.EndsWith("has stopped.", (await SeenAsync("failed", await Queue.PublishAsync("m"), times: 3)).Error);
    }

    [Fact]
    public async Task Handlers_that_block_their_threads_stall_neither_the_queue_nor_the_application()
    {
        using var release = new ManualResetEventSlim();
        var (blocked, onPool, all) = (
            0,
            0,
            new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously)
        );
        await StartAsync(q =>
            q.Consumer("quick", Succeed)
                .Consumer(
                    "blocking",
                    _ =>
                    {
                        Interlocked.Add(ref onPool, Thread.CurrentThread.IsThreadPoolThread ? 1 : 0);
                        if (Interlocked.Increment(ref blocked) == 100)
                            all.SetResult();
                        release.Wait();
                    },
                    c => c.Concurrency(100)
                )
        );

        await Queue.PublishBatchAsync(Enumerable.Repeat(new Message("m"), 100));
        await all.Task.WaitAsync(Patience);
        await SeenAsync("succeeded", await Queue.PublishAsync("one more"), "quick");
        release.Set();

        await SeenAsync("completed", times: 101);
        Assert.Equal(0, onPool);
    }

    private sealed record Order(int Total);
}
