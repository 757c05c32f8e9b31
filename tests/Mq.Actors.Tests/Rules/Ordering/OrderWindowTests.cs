using System.Diagnostics;
using System.Threading.Channels;
using Xunit.Abstractions;

namespace Mq.Tests;

public class OrderWindowTests(ITestOutputHelper output) : QueueTest(output)
{
    private readonly Calls _calls = new();
    private readonly Channel<string> _batches = Channel.CreateUnbounded<string>();

    [Fact]
    public async Task A_batch_gets_consecutive_messages_of_each_key_up_to_the_window()
    {
        await StartAsync(q => q.BatchConsumer("a", 100, RecordAsync, c => c.OrderWindow(3)));

        await PublishAsync("k1 j1 k2 k3 j2 k4 k5 k6 k7");

        Assert.Equal(["k1 k2 k3 j1 j2", "k4 k5 k6", "k7"], await BatchesAsync(3));
    }

    [Fact]
    public async Task A_run_that_is_longer_than_a_batch_goes_on_in_the_next_and_never_beside_it()
    {
        await StartAsync(q => q.BatchConsumer("a", 2, RecordAsync, c => c.OrderWindow(5).Concurrency(4)));

        await PublishAsync("k1 k2 k3 k4 k5");

        Assert.Equal(["k1 k2", "k3 k4", "k5"], await BatchesAsync(3));
    }

    [Fact]
    public async Task A_failure_stops_its_run_and_no_other()
    {
        await StartAsync(q => q.Consumer("a", _calls.Handle, c => c.OrderWindow(10)));
        await PublishAsync("k1 k2 k3 j1 j2");

        Assert.Equal("k1", await _calls.SucceedAsync());
        (await _calls.NextAsync()).Fail();
        Assert.Equal("j1 j2", await _calls.SucceedAsync(2));
        await SeenAsync("failed");
        await PassAsync(TimeSpan.FromSeconds(2));

        Assert.Equal("k2", await _calls.SucceedAsync());
        var last = (await _calls.NextAsync()).Delivery;
        Assert.Equal(("k3", 1, false), (last.Message.Text, last.Attempt, last.Redelivered));
    }

    [Theory]
    [InlineData("fail")]
    [InlineData("postpone")]
    public async Task What_follows_a_failure_in_its_batch_runs_again_in_order_and_uses_no_attempt(string how)
    {
        await StartAsync(q => q.BatchConsumer("a", 100, StopAtSecondAsync, c => c.OrderWindow(10)));
        var ids = await PublishAsync("k1 k2 k3 j1");
        await SeenAsync("completed", ids[3]);
        Assert.Equal("a:waiting", await StatesAsync(ids[2]));

        await PassAsync(TimeSpan.FromSeconds(2));

        Assert.Equal(["k1 k2 k3 j1", "k2", "k3(again)"], await BatchesAsync(3));
        Assert.Equal(1, (await SeenAsync("succeeded", ids[2])).Attempt);

        Task StopAtSecondAsync(IReadOnlyList<Delivery> batch)
        {
            if (batch.Count > 1 && how == "fail")
                batch[1].Fail(new IOException("it broke"));
            else if (batch.Count > 1)
                batch[1].Postpone(TimeSpan.FromSeconds(1));
            return RecordAsync(batch);
        }
    }

    [Fact]
    public async Task A_batch_that_throws_for_one_message_makes_only_that_one_dead()
    {
        await StartAsync(q =>
            q.BatchConsumer("a", 100, ThrowForThirdAsync, c => c.OrderWindow(10).Retry(backoff: TimeSpan.Zero))
        );

        var ids = await PublishAsync("k1 k2 k3 k4");
        await SeenAsync("completed", ids[3]);

        var dead = Assert.Single(await Queue.ListDeadAsync());
        Assert.Equal(ids[2], dead.Id);

        static Task ThrowForThirdAsync(IReadOnlyList<Delivery> batch) =>
            batch.Any(delivery => delivery.Message.Text == "k3") ? throw new IOException("k3") : Task.CompletedTask;
    }

    [Theory]
    [InlineData("permanent", false)]
    [InlineData("permanent", true)]
    [InlineData("one attempt", false)]
    public async Task A_batch_that_throws_for_good_makes_only_the_culprit_dead(string why, bool hasMiddleware)
    {
        await StartAsync(q => q.BatchConsumer("a", 100, ThrowForThirdAsync, Configure));

        var ids = await PublishAsync("k1 k2 k3 k4");
        await SeenAsync("completed", ids[3]);

        Assert.Equal(ids[2], Assert.Single(await Queue.ListDeadAsync()).Id);
        Assert.Equal(1, (await SeenAsync("succeeded", ids[0])).Attempt);

        void Configure(ConsumerOptions options)
        {
            options.OrderWindow(10).Retry(attempts: why == "one attempt" ? 1 : 3);
            if (hasMiddleware)
                options.Use((_, handler) => handler());
        }

        Task ThrowForThirdAsync(IReadOnlyList<Delivery> batch) =>
            batch.Any(delivery => delivery.Message.Text == "k3")
                ? throw new DeliveryException("k3") { Permanent = why == "permanent" }
                : Task.CompletedTask;
    }

    [Fact]
    public async Task Runs_that_fill_a_batch_each_get_a_free_handler()
    {
        await StartAsync(q =>
            q.BatchConsumer("a", 3, batch => _calls.Handle(batch[0]), c => c.OrderWindow(10).Concurrency(3))
        );

        await PublishAsync("i1 j1 k1 i2 j2 k2 i3 j3 k3");

        var running = new[] { await _calls.NextAsync(), await _calls.NextAsync(), await _calls.NextAsync() };
        Assert.Equal(["i1", "j1", "k1"], running.Select(call => call.Text).Order());
        Array.ForEach(running, call => call.Succeed());
    }

    [Fact]
    public async Task Beside_a_backlog_that_leaves_no_room_for_a_run_the_oldest_still_starts_first()
    {
        await StartAsync(q => q.Consumer("a", _calls.Handle, c => c.OrderWindow(10)));
        Message[] key = [new("k1") { Key = "k" }, new("k2") { Key = "k" }];
        await Queue.PublishBatchAsync([
            .. key,
            .. Enumerable.Range(1, 2000).Select(number => new Message($"{number}")),
        ]);

        Assert.Equal("k1", await _calls.SucceedAsync());
        var meanwhile = await _calls.NextAsync();
        await SeenAsync("completed");
        await Queue.GetStatusAsync();
        meanwhile.Succeed();

        Assert.Contains("k2", new[] { meanwhile.Text, (await _calls.NextAsync()).Text });
    }

    [Fact]
    public async Task A_retry_goes_before_newer_messages_but_not_into_a_run()
    {
        await StartAsync(q => q.Consumer("a", _calls.Handle, c => c.OrderWindow(10)));
        await PublishAsync("a1 k1 b1 c1 k2");
        (await _calls.NextAsync()).Fail();
        var running = await _calls.NextAsync();
        await SeenAsync("failed");

        await PassAsync(TimeSpan.FromSeconds(2));
        await Queue.GetStatusAsync();
        running.Succeed();

        Assert.Equal("k2 a1 b1 c1", await _calls.SucceedAsync(4));
    }

    [Fact]
    public async Task A_cancel_in_the_middle_of_a_run_lets_the_rest_go_on_in_order()
    {
        await StartAsync(q => q.Consumer("a", _calls.Handle, c => c.OrderWindow(10).Concurrency(4)));
        var ids = await PublishAsync("k1 k2 k3 k4");
        var first = await _calls.NextAsync();

        await Queue.CancelAsync(ids[1]);
        Assert.Equal(0, _calls.Waiting);
        first.Succeed();

        Assert.Equal("k3 k4", await _calls.SucceedAsync(2));
    }

    [Fact]
    public async Task A_pause_and_a_higher_priority_each_interrupt_a_run()
    {
        await StartAsync(q => q.Consumer("a", _calls.Handle, c => c.OrderWindow(10)));
        var ids = await PublishAsync("k1 k2 k3");
        var first = await _calls.NextAsync();
        await Queue.PublishAsync(new Message("urgent") { Priority = 9 });
        first.Succeed();
        Assert.Equal("urgent", await _calls.SucceedAsync());
        var second = await _calls.NextAsync();

        await Queue.PauseAsync("a");
        second.Succeed();
        await SeenAsync("completed", ids[1]);

        Assert.Equal(0, _calls.Waiting);
        await Queue.ResumeAsync("a");
        Assert.Equal("k3", await _calls.SucceedAsync());
    }

    [Fact]
    public async Task A_run_ends_before_a_message_that_waits_for_its_delay()
    {
        await StartAsync(q => q.BatchConsumer("a", 100, RecordAsync, c => c.OrderWindow(10).StrictOrder()));
        await Queue.PublishBatchAsync([new("1"), new("2"), new("3") { Delay = TimeSpan.FromHours(1) }, new("4")]);
        Assert.Equal(["1 2"], await BatchesAsync(1));

        await PassAsync(TimeSpan.FromHours(1));

        Assert.Equal(["3 4"], await BatchesAsync(1));
    }

    [Fact]
    public async Task A_run_does_not_carry_a_lower_priority_past_a_higher_one()
    {
        await StartAsync(q => q.Consumer("a", _calls.Handle, c => c.OrderWindow(10)));

        await Queue.PublishBatchAsync([
            new("k1") { Key = "k", Priority = 9 },
            new("k2") { Key = "k" },
            new("j1") { Key = "j", Priority = 5 },
        ]);

        Assert.Equal("k1 j1 k2", await _calls.SucceedAsync(3));
    }

    [Theory]
    [InlineData(WaitUntil.Accepted)]
    [InlineData(WaitUntil.Received)]
    public async Task A_long_run_keeps_no_other_key_from_a_free_handler(WaitUntil wait)
    {
        await StartAsync(q => q.Consumer("a", _calls.Handle, c => c.OrderWindow(10_000).Concurrency(2)));
        var run = string.Join(" ", Enumerable.Range(1, 1100).Select(number => $"k{number}"));
        await PublishAsync(run);
        var first = await _calls.NextAsync();

        await Queue.PublishAsync(new Message("j1") { Key = "j" }, new PublishOptions(wait)).WaitAsync(Patience);

        Assert.Equal("j1", await _calls.SucceedAsync());
        first.Succeed();
        Assert.Equal(run, "k1 " + await _calls.SucceedAsync(1099));
    }

    [Fact]
    public async Task The_messages_of_a_batch_that_threw_go_alone_so_that_only_its_first_and_the_culprit_fail()
    {
        await StartAsync(q =>
            q.BatchConsumer("a", 600, ThrowForBadAsync, c => c.OrderWindow(600).Retry(backoff: TimeSpan.Zero))
        );

        // More of them than the starts that are recorded, which go alone in any case.
        for (var round = 0; round < 4; round++)
        {
            var bodies = Enumerable.Range(1, 600).Select(number => number == 100 ? "k-bad" : $"k{number}");
            var ids = await PublishAsync(string.Join(" ", bodies));
            await SeenAsync("completed", ids[^1]);
            Assert.Equal(1, (await SeenAsync("succeeded", ids[1])).Attempt);
        }

        static Task ThrowForBadAsync(IReadOnlyList<Delivery> batch) =>
            batch.Any(delivery => delivery.Message.Text == "k-bad") ? throw new IOException() : Task.CompletedTask;
    }

    [Theory]
    [InlineData("throw")]
    [InlineData("postpone")]
    public async Task A_batch_has_no_gap_in_a_key_where_middleware_has_stopped_a_message(string how)
    {
        await StartAsync(q => q.BatchConsumer("a", 100, RecordAsync, c => c.OrderWindow(10).Use(StopSecondAsync)));

        await PublishAsync("k1 k2 k3 k4 j1");

        Assert.Equal(["k1 j1"], await BatchesAsync(1));

        Task StopSecondAsync(Delivery delivery, Func<Task> handler)
        {
            if (delivery.Message.Text != "k2")
                return handler();
            if (how == "throw")
                throw new IOException("it broke");
            delivery.Postpone(TimeSpan.FromSeconds(1));
            return Task.CompletedTask;
        }
    }

    [Fact]
    public async Task Middleware_finishes_a_key_in_order_and_never_what_follows_a_failure()
    {
        var saved = Channel.CreateUnbounded<string>();
        await StartAsync(q => q.BatchConsumer("a", 100, RecordAsync, c => c.OrderWindow(10).Use(SaveAsync)));

        var ids = await PublishAsync("k1 k2 k3");
        await SeenAsync("failed");
        await PassAsync(TimeSpan.FromSeconds(2));
        await SeenAsync("completed", ids[2]);

        saved.Writer.Complete();
        Assert.Equal(["k1", "k2", "k3"], await saved.Reader.ReadAllAsync().ToListAsync());

        async Task SaveAsync(Delivery delivery, Func<Task> handler)
        {
            await handler();
            if (delivery is { Message.Text: "k2", Attempt: 1 })
                throw new IOException("it broke");
            saved.Writer.TryWrite(delivery.Message.Text);
        }
    }

    [Fact]
    public async Task The_middleware_of_a_long_run_does_not_nest_on_one_stack()
    {
        var frames = new List<int>();
        var firstMayEnd = new TaskCompletionSource();
        await StartAsync(q => q.BatchConsumer("a", 100, RecordAsync, c => c.OrderWindow(100).Use(AroundAsync)));
        var ids = await PublishAsync(string.Join(" ", Enumerable.Range(1, 100).Select(number => $"k{number}")));
        await BatchesAsync(1);
        await Queue.GetStatusAsync();

        firstMayEnd.SetResult();
        await SeenAsync("completed", ids[^1]);

        Assert.InRange(frames[^1], 1, frames[1] + 100);

        async Task AroundAsync(Delivery delivery, Func<Task> handler)
        {
            await handler();
            await firstMayEnd.Task;
            frames.Add(new StackTrace().FrameCount);
        }
    }

    [Fact]
    public async Task Middleware_that_calls_a_batch_handler_again_does_so_in_the_order_of_the_key()
    {
        await StartAsync(q => q.BatchConsumer("a", 100, TakeOnlyOneAsync, c => c.OrderWindow(10).Use(RetryAsync)));
        await PublishAsync("k1 k2");
        var first = await _calls.NextAsync();
        await Queue.GetStatusAsync();

        Assert.Equal(("k1", 0), (first.Text, _calls.Waiting));
        first.Succeed();
        Assert.Equal("k2", await _calls.SucceedAsync());

        Task TakeOnlyOneAsync(IReadOnlyList<Delivery> batch) =>
            batch.Count > 1 ? throw new IOException("too many") : _calls.Handle(batch[0]);

        static async Task RetryAsync(Delivery delivery, Func<Task> handler)
        {
            try
            {
                await handler();
            }
            catch (IOException)
            {
                await handler();
            }
        }
    }

    [Fact]
    public void A_pull_consumer_and_a_window_of_zero_are_refused_by_name()
    {
        Assert.Contains(
            "a pull consumer takes no order-window",
            Refusal(q => q.PullConsumer("a", c => c.OrderWindow(2)))
        );
        Assert.Contains("order-window must be", Refusal(q => q.Consumer("a", Succeed, c => c.OrderWindow(0))));

        static string Refusal(Action<ConsumerGraph> declare)
        {
            var graph = new ConsumerGraph();
            declare(graph);
            return Assert.Throws<MqException>(() => graph.BuildConsumers(MessageSerializer.Default)).Message;
        }
    }

    /// <summary>A body's first letter is its key.</summary>
    private async Task<MessageId[]> PublishAsync(string bodies)
    {
        var messages = bodies.Split(' ').Select(body => new Message(body) { Key = body[..1] });
        return [.. (await Queue.PublishBatchAsync(messages)).Select(receipt => receipt.Id)];
    }

    private Task RecordAsync(IReadOnlyList<Delivery> batch)
    {
        var bodies = batch.Select(delivery => delivery.Message.Text + (delivery.Redelivered ? "(again)" : ""));
        return _batches.Writer.WriteAsync(string.Join(" ", bodies)).AsTask();
    }

    private Task<List<string>> BatchesAsync(int count) =>
        _batches.Reader.ReadAllAsync().Take(count).ToListAsync().AsTask().WaitAsync(Patience);
}
