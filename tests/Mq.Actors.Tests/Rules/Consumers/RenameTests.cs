using Xunit.Abstractions;

namespace Mq.Tests;

public class RenameTests(ITestOutputHelper output) : QueueTest(output)
{
    [Theory]
    [InlineData(1)]
    [InlineData(3)]
    public async Task A_consumer_takes_over_the_deliveries_leases_dead_letters_pause_and_totals_of_its_former_name(
        int partitions
    )
    {
        await StartAsync(q => Graph(q, "validate").Tap(() => q.Partitions = partitions));
        var old = Queue.Pull("validate");
        await old.AckAsync(await PublishAndTakeAsync("passed"), "fine");
        var dead = await PublishAndTakeAsync("dead");
        await old.NackAsync([new Nack(dead.Lease, "no", Permanent: true)]);
        var leased = await PublishAndTakeAsync("leased");
        await Queue.PublishAsync("waiting");
        await Queue.PauseAsync("validate");

        await StartAsync(q => Graph(q, "verify", "validate").Tap(() => q.Partitions = partitions));

        Assert.Equal(["verify", "charge"], (await Queue.GetStatusAsync()).Consumers.Select(c => c.Name));
        Assert.True(await StatusAsync("verify") is { Paused: true, Succeeded: 1, Failed: 1, Running: 1, Ready: 1 });
        Assert.Equal("fine", (await Queue.Pull("charge").TakeAsync()).Results["verify"]);
        Assert.True(await Queue.Pull("validate").AckAsync(leased));
        Assert.Equal(new RedriveResult(1, 0), await Queue.RedriveAllAsync());
        await Queue.ResumeAsync("verify");
        Assert.Equal(
            ["dead", "waiting"],
            (await Queue.Pull("verify").DrainAsync(9)).Select(d => d.Message.Text).Order()
        );

        async Task<PulledDelivery> PublishAndTakeAsync(string body)
        {
            await Queue.PublishAsync(body);
            return await old.TakeAsync();
        }
    }

    [Fact]
    public async Task The_history_of_a_message_that_ends_after_a_rename_is_whole_and_another_start_changes_nothing()
    {
        await StartAsync(q => q.PullConsumer("validate"));
        var id = await Queue.PublishAsync("m");
        await StartAsync(q => q.Consumer("verify", Succeed, c => c.Formerly("validate")));
        await SeenAsync("completed", id);
        var entries = await Queue.ReadAuditAsync().CountAsync();

        await StartAsync(q => q.Consumer("verify", Succeed, c => c.Formerly("validate")));

        Assert.Equal(entries, await Queue.ReadAuditAsync().CountAsync());
        var history = (await Queue.GetMessageAsync(id))!.History.Select(e =>
            $"{e.Event} {e.Consumer} {e.Reason}".TrimEnd()
        );
        Assert.Equal(["accepted", "renamed verify formerly validate", "succeeded verify", "completed"], history);
    }

    [Fact]
    public async Task Formerly_can_be_added_a_start_later_and_no_message_runs_twice()
    {
        await StartAsync(q => Graph(q, "validate"));
        var before = await Queue.PublishAsync("before");
        await StartAsync(q => Graph(q, "verify"));
        var between = await Queue.PublishAsync("between");

        await StartAsync(q => Graph(q, "verify", "validate"));

        Assert.Equal("verify:ready charge:waiting", await StatesAsync(before));
        Assert.Equal("verify:ready charge:waiting", await StatesAsync(between));
    }

    [Fact]
    public async Task What_succeeded_during_a_rollback_is_not_run_again_when_the_rename_returns()
    {
        await StartAsync(q => Graph(q, "verify"));
        await StartAsync(q => Graph(q, "validate"));
        var id = await Queue.PublishAsync("m");
        await Queue.Pull("validate").AckAsync(await Queue.Pull("validate").TakeAsync());

        await StartAsync(q => Graph(q, "verify", "validate"));

        Assert.Equal("verify:succeeded charge:ready", await StatesAsync(id));
    }

    [Fact]
    public async Task A_name_that_was_removed_during_a_rollback_takes_over_the_live_and_the_dead()
    {
        await StartAsync(q => Graph(q, "verify"));
        await StartAsync(q => Graph(q, "validate"));
        var dead = await Queue.PublishAsync("dead");
        await Queue
            .Pull("validate")
            .NackAsync([new Nack((await Queue.Pull("validate").TakeAsync()).Lease, Permanent: true)]);
        var live = await Queue.PublishAsync("live");
        await Queue.RemoveConsumerAsync("verify");

        await StartAsync(q => Graph(q, "verify", "validate"));

        Assert.Equal(new RedriveResult(1, 0), await Queue.RedriveAllAsync());
        Assert.Equal("verify:ready charge:waiting", await StatesAsync(live));
        Assert.Equal("verify:ready charge:waiting", await StatesAsync(dead));
    }

    [Fact]
    public async Task A_start_that_still_declares_the_old_name_undoes_a_rename_and_says_so()
    {
        await StartAsync(q => Graph(q, "validate"));
        var id = await Queue.PublishAsync("m");
        await Queue.AddConsumersAsync(graph => graph.PullConsumer("verify", c => c.Formerly("validate")));

        await EventFilter
            .Warning(contains: "undoes its renaming to 'verify'")
            .ExpectOneAsync(() => StartAsync(q => Graph(q, "validate")));

        Assert.Equal(["validate", "charge"], (await Queue.GetStatusAsync()).Consumers.Select(c => c.Name));
        Assert.Equal("validate:ready charge:waiting", await StatesAsync(id));
    }

    [Fact]
    public async Task A_pull_consumer_is_renamed_while_the_queue_runs_and_returns_under_its_new_name()
    {
        await StartAsync(_ => { });
        await Queue.AddConsumersAsync(graph => Graph(graph, "validate"));
        var id = await Queue.PublishAsync("m");

        await Queue.AddConsumersAsync(graph => graph.PullConsumer("verify", c => c.Formerly("validate")));

        Assert.Equal(["verify"], (await StatusAsync("charge")).After);
        await RefusedAsync(MqError.Invalid, Queue.AddConsumersAsync(graph => graph.PullConsumer("validate")));
        await StartAsync(_ => { });
        Assert.Equal(id, (await Queue.Pull("verify").TakeAsync()).Id);
    }

    [Theory]
    [InlineData("send_mail")]
    [InlineData("Send-Mail")]
    public async Task A_name_that_differs_only_in_case_or_dashes_starts_as_any_rename_does(string name)
    {
        await StartAsync(q => q.PullConsumer("send-mail"));

        await StartAsync(q => q.PullConsumer(name));

        Assert.True((await StatusAsync("send-mail")).Absent);
        await Queue.AddConsumersAsync(graph => graph.PullConsumer("other"));
    }

    [Theory]
    [InlineData("b", "c", "still declared")]
    [InlineData("a", "c", "still declared")]
    [InlineData("c", "c", "only one can take it over")]
    [InlineData("no good", "c", "must start with a letter")]
    public void A_former_name_has_one_successor_and_is_not_in_use(string ofA, string ofB, string cause)
    {
        var options = new MqOptions().Queue("q", q =>
            q.PullConsumer("a", c => c.Formerly(ofA)).PullConsumer("b", c => c.Formerly(ofB))
        );

        Assert.Contains(cause, Assert.Throws<MqException>(options.Validate).Message);
    }

    private static ConsumerGraph Graph(ConsumerGraph graph, string first, params string[] formerly) =>
        graph.PullConsumer(first, c => c.Formerly(formerly)).PullConsumer("charge", c => c.After(first));
}
