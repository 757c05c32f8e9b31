using Xunit.Abstractions;

namespace Mq.Tests;

public class PostponingTests(ITestOutputHelper output) : QueueTest(output)
{
    private static readonly TimeSpan Hour = TimeSpan.FromHours(1);

    private readonly Calls _calls = new();

    [Fact]
    public async Task A_postponement_uses_no_attempt_keeps_its_keys_order_and_survives_a_restart()
    {
        await StartAsync(q => q.Consumer("a", _calls.Handle, c => c.Retry(attempts: 1)));
        var ids = await Queue.PublishBatchAsync([new("1") { Key = "k" }, new("2") { Key = "k" }]);
        var call = await _calls.NextAsync();
        call.Delivery.Postpone(Hour);
        call.Succeed();
        var postponed = await SeenAsync("postponed");

        await StartAsync(q => q.Consumer("a", _calls.Handle, c => c.Retry(attempts: 1)));

        var expected = new DeliveryReport(
            "a",
            DeliveryState.Waiting,
            0,
            null,
            null,
            "its postponement to end",
            postponed.Time + Hour
        );
        Assert.Equal(expected, (await Queue.GetMessageAsync(ids[0].Id))!.Deliveries[0]);
        await PassAsync(Hour);
        call = await _calls.NextAsync();
        Assert.Equal(("1", 1, false), (call.Text, call.Delivery.Attempt, call.Delivery.Redelivered));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public async Task A_retry_ends_a_consumers_backoffs_and_a_postponement_only_by_its_id(int partitions)
    {
        await StartAsync(q => q.PullConsumer("a", c => c.Retry(backoff: Hour)).Tap(() => q.Partitions = partitions));
        var worker = Queue.Pull("a");
        await Queue.PublishAsync("failed");
        await worker.NackAsync(await worker.TakeAsync());
        var id = await Queue.PublishAsync("postponed");
        var taken = await worker.TakeAsync();
        Assert.Equal((true, false), (await worker.PostponeAsync(taken, Hour), await worker.PostponeAsync(taken, Hour)));

        Assert.Equal(1, await Queue.RetryConsumerAsync("a"));
        Assert.Equal([("failed", 2)], (await worker.DrainAsync(9)).Select(d => (d.Message.Text, d.Attempt)));

        Assert.Equal(1, await Queue.RetryAsync([id, id]));
        Assert.Equal([("postponed", 1)], (await worker.DrainAsync(9)).Select(d => (d.Message.Text, d.Attempt)));
        Assert.Equal(
            ["accepted", "leased", "postponed", "retried", "leased"],
            (await Queue.GetMessageAsync(id))!.History.Select(e => e.Event)
        );
        await RefusedAsync(MqError.NotFound, Queue.RetryConsumerAsync("nobody"));
    }

    [Fact]
    public async Task A_lease_has_its_full_time_again_after_the_queue_was_down()
    {
        await StartAsync(q => q.PullConsumer("a", c => c.Lease(Hour)));
        await Queue.PublishBatchAsync([new("acknowledged"), new("forgotten")]);
        var taken = await Queue.Pull("a").DrainAsync(2);
        await StopAsync();
        Time.Advance(5 * Hour);

        await StartAsync(q => q.PullConsumer("a", c => c.Lease(Hour)));

        await PassAsync(Hour - TimeSpan.FromSeconds(1));
        Assert.True(await Queue.Pull("a").AckAsync(taken[0]));
        await PassAsync(TimeSpan.FromSeconds(1));
        Assert.False(await Queue.Pull("a").AckAsync(taken[1]));
    }
}
