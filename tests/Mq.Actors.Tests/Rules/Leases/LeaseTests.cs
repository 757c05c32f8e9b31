using Xunit.Abstractions;

namespace Mq.Tests;

public class LeaseTests(ITestOutputHelper output) : QueueTest(output)
{
    private static readonly TimeSpan Lease = TimeSpan.FromSeconds(30);

    private PullConsumer Worker => Queue.Pull("w");

    [Fact]
    public async Task Waiting_workers_are_counted_and_served_in_arrival_order()
    {
        await StartAsync(q => q.PullConsumer("w"));
        using var cancel = new CancellationTokenSource();
        var (first, gone, second) = (Worker.TakeAsync(), Worker.TakeAsync(cancel.Token), Worker.TakeAsync());
        Assert.Equal(3, (await StatusAsync("w")).WaitingWorkers);
        await cancel.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => gone);

        await Queue.PublishBatchAsync([new("1"), new("2"), new("3"), new("4")]);

        Assert.Equal(("1", "2"), ((await first).Message.Text, (await second).Message.Text));
        Assert.Equal(["3", "4"], (await Worker.PeekAsync(5)).Select(d => d.Message.Text));
        Assert.Equal(["3", "4"], (await Worker.DrainAsync(5)).Select(d => d.Message.Text));
    }

    [Theory]
    [InlineData(-1, true)]
    [InlineData(0, false)]
    public async Task An_ack_at_the_edge_of_its_lease_is_either_final_or_stale(int milliseconds, bool accepted)
    {
        await StartAsync(q => q.PullConsumer("w"));
        await Queue.PublishAsync("m");
        var delivery = await Worker.TakeAsync();

        Time.Advance(Lease + TimeSpan.FromMilliseconds(milliseconds));
        Assert.Equal(accepted, await Worker.AckAsync(delivery));
        await PassAsync(TimeSpan.FromHours(1));

        var again = await Worker.PollAsync();
        Assert.Equal(accepted ? (null, null) : (2, true), (again?.Attempt, again?.Redelivered));
        Assert.False(await Worker.AckAsync(delivery));
    }

    [Fact]
    public async Task A_renewed_lease_and_a_consumer_added_while_running_survive_a_restart()
    {
        await StartAsync(_ => { });
        await Queue.AddConsumersAsync(g => g.PullConsumer("w", c => c.Filter(new MessageFilter { Contains = "m" })));
        var (_, other) = (await Queue.PublishAsync("m"), await Queue.PublishAsync("other"));
        var delivery = await Worker.TakeAsync();
        await PassAsync(Lease / 2);
        Assert.True(await Worker.RenewAsync(delivery));

        await StartAsync(_ => { });
        await PassAsync(Lease * 0.75);

        Assert.True(await Worker.AckAsync(delivery));
        Assert.Equal(("w:succeeded", "w:skipped"), (await StatesAsync(delivery.Id), await StatesAsync(other)));
    }

    [Fact]
    public async Task Concurrency_caps_open_leases_and_a_nack_follows_the_retry_policy()
    {
        await StartAsync(q => q.PullConsumer("w", c => c.Concurrency(2).Retry(2, TimeSpan.Zero)));
        await Queue.PublishBatchAsync([new("1"), new("2"), new("3")]);
        var taken = await Worker.DrainAsync(10);

        Assert.Equal(
            ["nonsense"],
            await Worker.NackAsync([
                new(taken[0].Lease, "once"),
                new(taken[1].Lease, "never", Permanent: true),
                new("nonsense"),
            ])
        );

        Assert.Equal(
            [("1", 2, false), ("3", 1, false)],
            (await Worker.DrainAsync(10)).Select(d => (d.Message.Text, d.Attempt, d.Redelivered))
        );
        Assert.Equal("never", Assert.Single(await Queue.ListDeadAsync()).Deliveries[0].Error);
    }
}
