using Xunit.Abstractions;

namespace Mq.Tests;

public class DeadLetterTests(ITestOutputHelper output) : QueueTest(output)
{
    private volatile bool _broken = true;

    [Fact]
    public async Task A_redrive_reruns_the_failed_and_all_blocked_deliveries_and_nothing_that_succeeded()
    {
        await StartAsync(q =>
            q.Consumer("a", Succeed)
                .Consumer("b", FailWhileBroken, c => c.After("a"))
                .Consumer("c", Succeed, c => c.After("b"))
                .Consumer("d", Succeed, c => c.After("c", "a"))
        );
        var id = await Queue.PublishAsync("m");
        await SeenAsync("dead", id);

        _broken = false;
        Assert.Equal(new RedriveResult(1, 0), await Queue.RedriveAsync([id, id]));
        await SeenAsync("completed", id);

        var history = (await Queue.GetMessageAsync(id))!.History;
        Assert.Equal("a b c d", string.Join(" ", history.Where(e => e.Event == "succeeded").Select(e => e.Consumer)));
        Assert.Equal("b c d", string.Join(" ", history.Where(e => e.Event == "redriven").Select(e => e.Consumer)));
    }

    [Fact]
    public async Task A_queue_full_of_dead_letters_holds_producers_and_can_still_be_redriven()
    {
        await StartAsync(q => q.Consumer("a", FailWhileBroken).Tap(() => (q.Capacity, q.MaxDead) = (2, 3)));
        for (var i = 0; i < 5; i++)
            await Queue.PublishAsync(new Message($"{i}"), new PublishOptions(WaitUntil.Processed));
        var held = Queue.PublishAsync(new Message("held"), new PublishOptions(WaitUntil.Processed));
        var status = await Queue.GetStatusAsync();
        Assert.Equal((2, 5, 1), (status.Depth, status.Dead, status.WaitingProducers));

        _broken = false;

        Assert.Equal(new RedriveResult(5, 0), await Queue.RedriveAllAsync().WaitAsync(Patience));
        Assert.Equal(MessageState.Completed, (await held).State);
    }

    [Fact]
    public async Task Dead_letters_are_listed_in_pages_and_purged_with_their_history_kept()
    {
        await StartAsync(q => q.Consumer("a", FailForGood));
        var ids = (await Queue.PublishBatchAsync([new("1"), new("2"), new("3")])).Select(r => r.Id).ToList();
        await SeenAsync("dead", times: 3);

        Assert.Equal(ids[1..], (await Queue.ListDeadAsync(after: ids[0])).Select(m => m.Id));
        Assert.Equal((1, 2), (await Queue.PurgeAsync([ids[1]]), await Queue.PurgeAllAsync()));

        await StartAsync(q => q.Consumer("a", FailForGood));
        Assert.Empty(await Queue.ListDeadAsync());
        Assert.Equal("purged", (await Queue.GetMessageAsync(ids[1]))!.History[^1].Event);
    }

    private void FailWhileBroken(Delivery delivery)
    {
        if (_broken)
            FailForGood(delivery);
    }
}
