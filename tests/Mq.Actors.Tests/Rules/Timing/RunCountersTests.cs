using Mq.Cluster.Wire;
using Xunit.Abstractions;

namespace Mq.Tests;

public sealed class RunCountersTests(ITestOutputHelper output) : QueueTest(output)
{
    private readonly Calls _calls = new();

    private PullConsumer Work => Queue.Pull("work");

    [Theory]
    [InlineData(1, 3 + 8, 5 + 1)]
    [InlineData(2, 3 + 3, 5 + 5)]
    public async Task A_handler_s_deliveries_wait_until_it_starts_them(int batchSize, int waiting, int running)
    {
        await StartAsync(queue =>
            queue.BatchConsumer("work", batchSize, batch => _calls.Handle(batch[0]), work => work.Concurrency(1))
        );
        await Queue.PauseAsync("work");
        await Queue.PublishAsync("a");
        await Queue.PublishAsync("b");
        await PassAsync(Seconds(3));
        await Queue.ResumeAsync("work");

        await RunNextCallAsync(Seconds(5));
        if (batchSize == 1)
            await RunNextCallAsync(Seconds(1));

        await SeenAsync("completed", times: 2);
        Assert.Equal(Times(2, waiting, running), (await RunAsync()).Consumers["work"]);
    }

    [Fact]
    public async Task Each_lease_counts_however_it_ends_and_no_backoff_counts_as_waiting()
    {
        await StartAsync(queue => queue.PullConsumer("work"));
        await Queue.PublishAsync("m");

        await Work.NackAsync([new Nack((await WaitAndHoldAsync(1)).Lease, RetryAfter: Seconds(100))]);
        await Work.PostponeAsync(await WaitAndHoldAsync(100 + 2), Seconds(100));
        await Work.AckAsync(await WaitAndHoldAsync(100 + 4));

        var run = await RunAsync();
        Assert.Equal(Times(3, waiting: 7, running: 30), run.Consumers["work"]);
        Assert.Equal((1, 1, 0, 237), (run.Accepted, run.FailedAttempts, run.Died, run.Seconds));
        var latency = Assert.Single(run.Latencies);
        Assert.Equal(1, latency.Value);
        Assert.Equal(237, latency.Key / 1e6, tolerance: 237 * 0.032);
    }

    [Fact]
    public async Task A_restart_begins_a_run_that_counts_from_zero()
    {
        await StartAsync(queue => queue.Consumer("work", FailForGood));
        await SeenAsync("dead", await Queue.PublishAsync("m"));
        var first = await RunAsync();

        await StartAsync(queue => queue.Consumer("work", FailForGood));

        var second = await RunAsync();
        Assert.Equal((1, 1, 1, 0), (first.Accepted, first.FailedAttempts, first.Died, first.Latencies.Count));
        Assert.Equal((0, 0, 0, 0), (second.Accepted, second.FailedAttempts, second.Died, second.Consumers.Count));
        Assert.NotEqual(first.Id, second.Id);
    }

    [Fact]
    public async Task A_run_and_the_oldest_ready_age_travel_between_nodes()
    {
        await StartAsync(queue => queue.PullConsumer("work"));
        await Queue.PublishAsync("done");
        await Queue.PublishAsync("ready");
        await Work.AckAsync(await WaitAndHoldAsync(1));
        var sent = await Queue.GetStatusAsync();

        var received = WireJson.Read<QueueStatus>(WireJson.Of(sent));

        Assert.Equivalent(sent.Runs, received.Runs, strict: true);
        Assert.Equal(Times(1, waiting: 1, running: 10), received.Runs[0].Consumers["work"]);
        Assert.Equal(11, received.Consumers[0].OldestReadySeconds);
    }

    private static TimeSpan Seconds(int count) => TimeSpan.FromSeconds(count);

    private static AttemptTimes Times(int count, int waiting, int running) =>
        new()
        {
            Count = count,
            WaitingSeconds = waiting,
            RunningSeconds = running,
        };

    private async Task<PartitionRun> RunAsync() => Assert.Single((await Queue.GetStatusAsync()).Runs);

    private async Task RunNextCallAsync(TimeSpan duration)
    {
        var call = await _calls.NextAsync();
        await PassAsync(duration);
        call.Succeed();
    }

    /// <summary>Takes a delivery after that time, and holds it for ten seconds.</summary>
    private async Task<PulledDelivery> WaitAndHoldAsync(int seconds)
    {
        await PassAsync(Seconds(seconds));
        var delivery = await Work.TakeAsync();
        await PassAsync(Seconds(10));
        return delivery;
    }
}
