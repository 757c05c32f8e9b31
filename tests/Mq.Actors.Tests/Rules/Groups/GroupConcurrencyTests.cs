using Xunit.Abstractions;

namespace Mq.Tests;

public sealed class GroupConcurrencyTests(ITestOutputHelper output) : GroupTest(output)
{
    private const string AtLimit = "its group 'a', which is at the group-concurrency of 1";

    private readonly Calls _calls = new();

    [Fact]
    public async Task A_group_at_its_limit_blocks_no_other_and_the_reports_say_why_it_waits()
    {
        await StartAsync(queue => queue.PullConsumer("work", work => work.GroupConcurrency(1)));
        await PublishAsync("a1 a2 b1 -1 -2");
        var last = await Queue.PublishAsync(Of("a3"));

        var taken = await Work.DrainAsync(100);

        Assert.Equal("a1 b1 -1 -2", BodiesOf(taken));
        Assert.Equal(AtLimit, await WaitingForAsync(last));
        Assert.Equal(
            new Backlog("work", 2, "Their groups are at its group-concurrency of 1."),
            (await Queue.GetStatusAsync()).Backlogs()[0]
        );
        await Work.AckAsync(taken[0]);
        Assert.Equal("a2", await FinishAsync());
    }

    [Fact]
    public async Task Leases_from_before_a_restart_count_against_a_limit_that_was_lowered()
    {
        await StartAsync(queue => queue.PullConsumer("work", work => work.GroupConcurrency(2)));
        await PublishAsync("a1 a2 a3");
        var taken = await Work.DrainAsync(100);

        await StartAsync(queue => queue.PullConsumer("work", work => work.GroupConcurrency(1)));

        await Work.AckAsync(taken[0]);
        Assert.Empty(await Work.DrainAsync(100));
        await Work.AckAsync(taken[1]);
        Assert.Equal("a3", await FinishAsync());
    }

    [Theory]
    [InlineData("cancelled")]
    [InlineData("abandoned")]
    public async Task A_handler_that_runs_on_keeps_its_groups_place_until_it_returns(string how)
    {
        await StartAsync(queue =>
            queue.Consumer("work", _calls.HandleDeafly, work =>
                work.Concurrency(4).GroupConcurrency(1).Timeout(TimeSpan.FromSeconds(1)).Retry(attempts: 1)
            )
        );
        var first = await Queue.PublishAsync(Of("a1"));
        var second = await Queue.PublishAsync(Of("a2"));
        var deaf = await _calls.NextAsync();

        if (how == "cancelled")
            await Queue.CancelAsync(first);
        while ((await Queue.GetMessageAsync(first))!.State == MessageState.Pending)
            await PassAsync(TimeSpan.FromSeconds(1));

        Assert.Equal(AtLimit, await WaitingForAsync(second));
        deaf.Succeed();
        Assert.Equal("a2", await _calls.SucceedAsync());
    }

    [Fact]
    public async Task A_higher_priority_passes_the_offer_that_has_its_groups_only_place()
    {
        await StartAsync(queue => queue.Consumer("work", _calls.Handle, work => work.GroupConcurrency(1)));
        await PublishAsync("b1 a1");
        var running = await _calls.NextAsync();

        await Queue.PublishAsync(Of("a2") with { Priority = 9 });
        running.Succeed();

        Assert.Equal("a2 a1", await _calls.SucceedAsync(2));
    }

    [Fact]
    public async Task A_message_of_a_group_at_its_limit_is_not_received_though_another_groups_is()
    {
        var now = new PublishOptions(WaitUntil.Received, TimeSpan.Zero);
        await StartAsync(queue =>
            queue.Consumer("work", _calls.Handle, work => work.Concurrency(3).GroupConcurrency(1))
        );
        await PublishAsync("a1 a2");

        await RefusedAsync(MqError.NotReceived, Queue.PublishAsync(Of("a3"), now));
        await Queue.PublishAsync(Of("b1"), now);
    }

    [Fact]
    public async Task In_a_hand_off_a_producer_whose_group_is_at_its_limit_holds_no_other()
    {
        await StartAsync(queue =>
        {
            queue.Capacity = 0;
            queue.Consumer("work", _calls.Handle, work => work.Concurrency(2).GroupConcurrency(1));
        });
        await Queue.PublishAsync(Of("a1"));
        var running = await _calls.NextAsync();
        var held = Queue.PublishAsync(Of("a2"));

        var refusal = await RefusedAsync(MqError.Full, Queue.PublishAsync(Of("a3"), AtOnce));
        await Queue.PublishAsync(Of("b1"), AtOnce);

        Assert.Contains("consumer 'work' is at its group-concurrency of 1", refusal.Message);
        Assert.False(held.IsCompleted);
        running.Succeed();
        Assert.Equal("b1 a2", await _calls.SucceedAsync(2));
    }
}
