using Xunit.Abstractions;

namespace Mq.Tests;

public class DependencyTests(ITestOutputHelper output) : QueueTest(output)
{
    [Fact]
    public async Task Branches_run_side_by_side_and_the_join_gets_every_result()
    {
        Calls branches = new(),
            join = new();
        await StartAsync(q =>
            q.Consumer("join", join.Handle, c => c.After("left", "right"))
                .Consumer("left", branches.Handle, c => c.After("root"))
                .Consumer("right", branches.Handle, c => c.After("root"))
                .Consumer("root", d => d.SetResult("r"))
        );
        var id = await Queue.PublishAsync("m");

        var (one, other) = (await branches.NextAsync(), await branches.NextAsync());
        one.Delivery.SetResult("x");
        one.Succeed();
        await SeenAsync("succeeded", id, one.Delivery.Consumer);
        Assert.Equal(other.Delivery.Consumer, (await Queue.GetMessageAsync(id))!.Deliveries[^1].WaitingFor);
        other.Succeed();

        var last = await join.NextAsync();
        Assert.Equal(
            new Dictionary<string, string> { ["root"] = "r", [one.Delivery.Consumer] = "x" },
            last.Delivery.Results
        );
        last.Succeed();
        await SeenAsync("completed", id);
        var report = (await Queue.GetMessageAsync(id))!;
        Assert.Equal((MessageState.Completed, "m"), (report.State, report.Message.Text));
        Assert.Equal(
            "accepted succeeded succeeded succeeded succeeded completed",
            string.Join(" ", report.History.Select(e => e.Event))
        );
    }

    [Theory]
    [InlineData(
        "good",
        "a:succeeded b:skipped c:succeeded alert:skipped after-alert:skipped always:succeeded",
        MessageState.Completed
    )]
    [InlineData(
        "bad",
        "a:failed b:skipped c:blocked alert:succeeded after-alert:succeeded always:succeeded",
        MessageState.Dead
    )]
    public async Task A_skipped_consumer_passes_order_through_and_run_on_follows_its_table(
        string body,
        string states,
        MessageState end
    )
    {
        await StartAsync(q =>
            q.Consumer("a", d => (d.Message.Text == "bad" ? FailForGood : (Action<Delivery>)Succeed)(d))
                .Consumer("b", Succeed, c => c.After("a").Where(_ => false))
                .Consumer("c", Succeed, c => c.After("b"))
                .Consumer("alert", Succeed, c => c.After("c").RunOn(RunOn.Failure))
                .Consumer("after-alert", Succeed, c => c.After("alert"))
                .Consumer("always", Succeed, c => c.After("c", "alert").RunOn(RunOn.Any))
        );

        var receipt = await Queue.PublishAsync(new Message(body), new PublishOptions(WaitUntil.Processed));

        Assert.Equal((end, states), (receipt.State, await StatesAsync(receipt.Id)));
    }

    [Fact]
    public async Task A_message_that_matches_nobody_completes_and_holds_no_room()
    {
        await StartAsync(q => q.Consumer("a", Succeed, c => c.Where(_ => false)));
        await Queue.PublishAsync("m");
        await RefusedAsync(
            MqError.Unmatched,
            Queue.PublishAsync(new Message("m"), new PublishOptions(WaitUntil.Received))
        );

        var status = await Queue.GetStatusAsync();
        Assert.Equal((0, 2, 2), (status.Depth, status.Completed, status.Unmatched));
    }

    [Fact]
    public async Task A_filter_that_throws_fails_its_delivery_alone_and_is_asked_again_on_redrive()
    {
        var broken = true;
        await StartAsync(q =>
            q.Consumer("a", Succeed, c => c.Where(_ => broken ? throw new FormatException("odd") : false))
                .Consumer("b", Succeed)
        );
        var id = await Queue.PublishAsync("m");
        await SeenAsync("dead", id);
        Assert.Equal("The filter threw: FormatException: odd", (await SeenAsync("failed", id)).Error);

        broken = false;
        await Queue.RedriveAsync([id]);

        Assert.Equal("a:skipped b:succeeded", await StatesAsync(id));
    }

    [Fact]
    public async Task A_queue_with_no_consumers_holds_its_messages_for_the_first_graph()
    {
        await StartAsync(_ => { });
        var id = await Queue.PublishAsync("m");
        await StartAsync(_ => { });

        await Queue.AddConsumersAsync(g => g.Consumer("b", Succeed, c => c.After("a")).Consumer("a", Succeed));
        await SeenAsync("completed", id);
        await Queue.AddConsumersAsync(g => g.Consumer("late", Succeed));

        Assert.Equal("a:succeeded b:succeeded", await StatesAsync(id));
    }

    [Fact]
    public async Task An_absent_consumer_is_reported_and_its_deliveries_wait_and_are_filtered_when_it_returns()
    {
        await StartAsync(q => q.Consumer("a", Succeed));
        await StartAsync(_ => { });
        var (yes, no) = (await Queue.PublishAsync("yes"), await Queue.PublishAsync("no"));
        Assert.Equal((true, 2), ((await StatusAsync("a")).Absent, (await StatusAsync("a")).Waiting));

        await StartAsync(q => q.Consumer("a", Succeed, c => c.Filter(new MessageFilter { StartsWith = "y" })));
        await SeenAsync("completed", yes);

        Assert.Equal(("a:succeeded", "a:skipped"), (await StatesAsync(yes), await StatesAsync(no)));
    }

    [Fact]
    public async Task Removing_a_consumer_frees_its_messages_and_is_refused_while_others_depend_on_it()
    {
        var calls = new Calls();
        await StartAsync(q =>
            q.Consumer("a", calls.Handle).PullConsumer("b", c => c.After("a")).PullConsumer("c", c => c.After("a"))
        );
        await Queue.PublishBatchAsync([new("1"), new("2")]);
        var (running, worker) = (await calls.NextAsync(), Queue.Pull("b").TakeAsync());

        Assert.EndsWith(
            "depend on it: b, c.",
            (await RefusedAsync(MqError.Conflict, Queue.RemoveConsumerAsync("a"))).Message
        );
        foreach (var name in new[] { "b", "c", "a" })
            await Queue.RemoveConsumerAsync(name);

        await RefusedAsync(MqError.NotFound, worker);
        await Assert.ThrowsAsync<TaskCanceledException>(() => Task.Delay(Patience, running.Delivery.CancellationToken));
        var status = await Queue.GetStatusAsync();
        Assert.Equal((0, 2, 0), (status.Depth, status.Cancelled, calls.Waiting));
    }

    [Theory]
    [InlineData("a:b b:c c:a", "cycle: a after b after c after a")]
    [InlineData("a:a", "cycle: a after a")]
    [InlineData("a:nobody", "'a' comes after 'nobody'")]
    [InlineData("a: a:", "'a' is declared twice")]
    [InlineData("a-b: A_B:", "'a-b' and 'A_B' differ only")]
    [InlineData("9a:", "'9a' must start with a letter")]
    public void A_bad_graph_is_refused_naming_the_consumers(string graph, string problem)
    {
        var options = new MqOptions().Queue("q", q =>
        {
            foreach (
                var parts in graph
                    .Split(' ')
                    .Select(consumer => consumer.Split(':', StringSplitOptions.RemoveEmptyEntries))
            )
                q.Consumer(parts[0], Succeed, c => c.After(parts[1..]));
        });

        Assert.Contains(problem, Assert.Throws<MqException>(options.Validate).Message);
    }
}
