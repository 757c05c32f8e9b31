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
