using Xunit.Abstractions;

namespace Mq.Tests;

public sealed class StepDelayTests(ITestOutputHelper output) : QueueTest(output)
{
    private static readonly TimeSpan Day = TimeSpan.FromDays(1);

    [Fact]
    public async Task It_counts_from_the_last_dependency_across_a_restart_and_uses_no_attempt()
    {
        await StartAsync(Declare);
        var id = await Queue.PublishAsync("m");
        await SeenAsync("succeeded", id, "quick");
        await PassAsync(Day);
        await Queue.SignalAsync("slow", id, Signal.Approve());
        var due = Time.GetUtcNow() + (3 * Day);
        await PassAsync(Day);
        await StartAsync(Declare);
        await PassAsync((2 * Day) - TimeSpan.FromSeconds(1));

        var waiting = (await Queue.GetMessageAsync(id))!.Deliveries[2];
        Assert.Equal(("its consumer's delay", due), (waiting.WaitingFor, waiting.Due));
        Assert.Equal(due, (await SeenAsync("delayed", id)).Until);
        Assert.Equal(0, await Queue.RetryAsync([id]));
        await PassAsync(TimeSpan.FromSeconds(1));
        Assert.Equal(1, (await SeenAsync("succeeded", id, "remind")).Attempt);

        static void Declare(QueueOptions queue) =>
            queue
                .Consumer("quick", Succeed)
                .SignalConsumer("slow")
                .Consumer("remind", Succeed, c => c.After("quick", "slow").Delay(3 * Day));
    }

    [Fact]
    public async Task A_redrive_does_not_wait_again_even_after_its_dependency_was_renamed()
    {
        await StartAsync(q => q.Consumer("a", Succeed).Consumer("b", FailForGood, c => c.After("a").Delay(Day)));
        var id = await Queue.PublishAsync("m");
        await SeenAsync("delayed", id);
        await PassAsync(Day);
        await SeenAsync("dead", id);
        await StartAsync(q =>
            q.Consumer("first", Succeed, c => c.Formerly("a")).Consumer("b", Succeed, c => c.After("first").Delay(Day))
        );

        await Queue.RedriveAllAsync();

        await SeenAsync("completed", id);
    }

    [Fact]
    public async Task With_no_dependency_it_follows_the_messages_own_delay()
    {
        await StartAsync(q => q.PullConsumer("a", c => c.Delay(Day)));
        var id = await Queue.PublishAsync(new Message("m") { Delay = Day });

        await PassAsync(1.5 * Day);
        Assert.Equal("a:waiting", await StatesAsync(id));
        await PassAsync(0.5 * Day);
        Assert.Equal("a:ready", await StatesAsync(id));
    }

    [Fact]
    public async Task Deliveries_that_wait_for_a_time_are_no_bottleneck_at_a_busy_consumer()
    {
        var calls = new Calls();
        await StartAsync(q => q.Consumer("a", calls.Handle, c => c.Delay(Day).Timeout(2 * Day)));
        await Queue.PublishAsync("first");
        await PassAsync(Day);
        await calls.NextAsync();

        await Queue.PublishBatchAsync([new("m"), new("m") { Key = "k" }, new("m") { Key = "k" }]);

        Assert.Empty((await Queue.GetStatusAsync()).Backlogs());
        Assert.Equal(3, (await StatusAsync("a")).Delayed);
    }
}
