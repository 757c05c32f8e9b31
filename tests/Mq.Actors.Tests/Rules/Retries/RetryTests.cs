using Mq.Rules;
using Xunit.Abstractions;

namespace Mq.Tests;

public class RetryTests(ITestOutputHelper output) : QueueTest(output)
{
    private readonly Calls _calls = new();

    [Fact]
    public async Task Counts_and_due_times_survive_a_restart_and_the_last_failure_makes_it_dead()
    {
        void Declare(QueueOptions q) =>
            q.Consumer("a", _calls.Handle, c => c.Retry(attempts: 2, backoff: TimeSpan.FromMinutes(1)));
        await StartAsync(Declare);
        var id = await Queue.PublishAsync("m");
        (await _calls.NextAsync()).Fail();
        Assert.InRange(
            (await SeenAsync("failed", id)).RetryAt!.Value - Time.GetUtcNow(),
            TimeSpan.FromSeconds(60),
            TimeSpan.FromSeconds(75)
        );

        await StartAsync(Declare);
        await PassAsync(TimeSpan.FromSeconds(59));
        Assert.Equal("a:retrying", await StatesAsync(id));
        Time.Advance(TimeSpan.FromSeconds(16));
        var second = await _calls.NextAsync();
        second.Fail();

        await SeenAsync("dead", id);
        Assert.Equal((2, false), (second.Delivery.Attempt, second.Delivery.Redelivered));
        Assert.Equal(
            "InvalidOperationException: it broke",
            Assert.Single(await Queue.ListDeadAsync()).Deliveries[0].Error
        );
    }

    [Fact]
    public async Task One_failure_disturbs_no_other_delivery_and_a_handler_can_name_its_delay()
    {
        await StartAsync(q => q.Consumer("a", _calls.Handle, c => c.Concurrency(2)));
        await Queue.PublishBatchAsync([new("1"), new("2"), new("3")]);
        var (failing, neighbour) = (await _calls.NextAsync(), await _calls.NextAsync());

        failing.Fail(new DeliveryException("later") { RetryAfter = TimeSpan.FromHours(2) });
        Assert.Equal("3", await _calls.SucceedAsync());
        neighbour.Succeed();

        Assert.Equal(1, (await SeenAsync("succeeded", neighbour.Delivery.Id)).Attempt);
        Assert.Equal(Time.GetUtcNow().AddHours(2), (await SeenAsync("failed")).RetryAt);
    }

    [Fact]
    public async Task An_attempt_past_its_timeout_is_cancelled_and_counts_as_failed()
    {
        await StartAsync(q => q.Consumer("a", _calls.Handle, c => c.Timeout(TimeSpan.FromSeconds(5))));
        await Queue.PublishAsync("m");
        var call = await _calls.NextAsync();

        Assert.StartsWith("The attempt timed out after 5 s", (await WhileTimePassesAsync(SeenAsync("failed"))).Error);
        await Assert.ThrowsAsync<TaskCanceledException>(() => Task.Delay(Patience, call.Delivery.CancellationToken));
    }

    [Fact]
    public async Task A_handler_that_ignores_its_timeout_frees_its_slot_but_holds_its_key_until_it_returns()
    {
        await StartAsync(q =>
            q.Consumer(
                "a",
                d => d.Message.Text == "free" ? Task.CompletedTask : _calls.HandleDeafly(d),
                c => c.Timeout(TimeSpan.FromSeconds(5)).Retry(1)
            )
        );
        var ids = await Queue.PublishBatchAsync([new("hung") { Key = "k" }, new("next") { Key = "k" }, new("free")]);
        var hung = await _calls.NextAsync();

        await WhileTimePassesAsync(SeenAsync("dead", ids[0].Id));
        await SeenAsync("completed", ids[2].Id);
        Assert.Equal("a:waiting", await StatesAsync(ids[1].Id));
        hung.Succeed();

        Assert.Equal("next", await _calls.SucceedAsync());
        Assert.Equal("a:failed", await StatesAsync(ids[0].Id));
    }

    [Fact]
    public async Task A_thousand_attempts_keep_a_bounded_history()
    {
        await StartAsync(q =>
            q.Consumer("a", (Action<Delivery>)(d => throw new DeliveryException($"try {d.Attempt}")), c =>
                c.Retry(1000, TimeSpan.Zero)
            )
        );

        var receipt = await Queue.PublishAsync(new Message("m"), new PublishOptions(WaitUntil.Processed));

        var history = (await Queue.GetMessageAsync(receipt.Id))!.History;
        Assert.InRange(history.Count, 200, 260);
        Assert.Equal(("accepted", "try 1000", "dead"), (history[0].Event, history[^2].Error, history[^1].Event));
    }

    [Theory]
    [InlineData(1, 1, 1.25)]
    [InlineData(4, 8, 10)]
    [InlineData(64, 240, 300)]
    [InlineData(5000, 240, 300)]
    [InlineData(int.MaxValue - 1, 240, 300)]
    public void Backoff_doubles_with_jitter_up_to_its_cap_and_never_overflows(int attempt, double least, double most)
    {
        var policy = RetryPolicy.Default with { Attempts = int.MaxValue };

        Assert.Equal(
            (least * Micros.Second, most * Micros.Second),
            ((double)policy.Decide(attempt, false, null, 0)!, (double)policy.Decide(attempt, false, null, 1)!)
        );
    }

    [Fact]
    public async Task A_batch_handler_takes_what_is_ready_and_can_fail_one_delivery_alone()
    {
        var sizes = new List<int>();
        await StartAsync(q => q.BatchConsumer("a", 3, batch =>
            {
                sizes.Add(batch.Count);
                batch
                    .FirstOrDefault(d => d.Message.Text == "2")
                    ?.Fail(new DeliveryException("odd") { Permanent = true });
                return Task.CompletedTask;
            }));

        var ids = await Queue.PublishBatchAsync(Enumerable.Range(1, 5).Select(n => new Message($"{n}")));

        await SeenAsync("completed", times: 4);
        await SeenAsync("dead", ids[1].Id);
        Assert.Equal([3, 2], sizes);
    }

    // A consumer's actor sets its timer a moment after the handler starts, so one jump of the clock could miss it.
    private async Task<T> WhileTimePassesAsync<T>(Task<T> task)
    {
        while (!task.IsCompleted)
            await PassAsync(TimeSpan.FromMilliseconds(100));
        return await task;
    }
}
