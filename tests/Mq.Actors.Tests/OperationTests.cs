using Xunit.Abstractions;

namespace Mq.Tests;

public class OperationTests(ITestOutputHelper output) : QueueTest(output)
{
    private readonly Calls _calls = new();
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

    [Fact]
    public async Task Cancelling_interrupts_a_running_handler_and_keeps_a_waiting_one_from_starting()
    {
        await StartAsync(q => q.Consumer("a", _calls.Handle).Consumer("b", Succeed, c => c.After("a")));
        var ids = await Queue.PublishBatchAsync([new("1"), new("2"), new("3")]);
        var running = await _calls.NextAsync();

        Assert.Equal(
            (true, true, false),
            (await Queue.CancelAsync(ids[1].Id), await Queue.CancelAsync(ids[0].Id), await Queue.CancelAsync(ids[0].Id))
        );

        await Assert.ThrowsAsync<TaskCanceledException>(() => Task.Delay(Patience, running.Delivery.CancellationToken));
        Assert.Equal("3", await _calls.SucceedAsync());
        Assert.Equal(
            (MessageState.Cancelled, "a:cancelled b:cancelled"),
            ((await Queue.GetMessageAsync(ids[0].Id))!.State, await StatesAsync(ids[0].Id))
        );
    }

    [Fact]
    public async Task A_paused_consumer_finishes_what_runs_and_starts_nothing_even_after_a_restart()
    {
        await StartAsync(q => q.Consumer("a", _calls.Handle));
        var ids = await Queue.PublishBatchAsync([new("1"), new("2")]);
        var running = await _calls.NextAsync();
        await Queue.PauseAsync("a");
        running.Succeed();
        await SeenAsync("completed", ids[0].Id);

        await StartAsync(q => q.Consumer("a", _calls.Handle));
        Assert.Equal(
            ("its consumer, which is paused", 0),
            ((await Queue.GetMessageAsync(ids[1].Id))!.Deliveries[0].WaitingFor, _calls.Waiting)
        );
        await Queue.ResumeAsync("a");

        Assert.Equal("2", await _calls.SucceedAsync());
        Assert.Equal(("a", "a"), ((await SeenAsync("paused")).Consumer, (await SeenAsync("resumed")).Consumer));
    }

    [Fact]
    public async Task The_audit_log_can_be_read_by_consumer_time_errors_and_position()
    {
        await StartAsync(q => q.Consumer("a", FailWhileBroken).Consumer("b", Succeed, c => c.After("a")));
        await Queue.PublishAsync(new Message("bad"), new PublishOptions(WaitUntil.Processed));
        await PassAsync(TimeSpan.FromHours(1));
        _broken = false;
        await Queue.PublishAsync(new Message("good"), new PublishOptions(WaitUntil.Processed));
        async Task<string> Events(AuditQuery query) =>
            string.Join(" ", await Queue.ReadAuditAsync(query).Select(e => e.Event).ToListAsync());

        Assert.Equal("failed blocked dead", await Events(new() { ErrorsOnly = true }));
        Assert.Equal("registered blocked succeeded", await Events(new() { Consumer = "b" }));
        Assert.Equal("accepted succeeded succeeded completed", await Events(new() { Since = Time.GetUtcNow() }));
        Assert.Equal(
            "dead accepted succeeded succeeded completed",
            await Events(new() { After = (await SeenAsync("blocked")).Position })
        );
        await StopAsync();
        Assert.Equal(10, await MqStore.ReadAuditAsync(Folder, "q", new AuditQuery()).CountAsync());
    }

    private void FailWhileBroken(Delivery delivery)
    {
        if (_broken)
            FailForGood(delivery);
    }
}
