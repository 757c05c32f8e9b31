using Xunit.Abstractions;

namespace Mq.Tests;

public sealed class SignalTests(ITestOutputHelper output) : QueueTest(output)
{
    private readonly Calls _verify = new();

    [Fact]
    public async Task An_approval_gives_its_result_to_dependents_and_the_history_says_who_gave_it()
    {
        var charge = new Calls();
        await StartAsync(q => q.SignalConsumer("approve").Consumer("charge", charge.Handle, c => c.After("approve")));
        var id = await Queue.PublishAsync("order");
        var waiting = (await Queue.GetMessageAsync(id))!.Deliveries[0];
        Assert.Equal(("a signal", true, null), (waiting.WaitingFor, waiting.TakesSignal, waiting.Due));

        await Queue.SignalAsync("approve", id, Signal.Approve("up to 500", by: "alice"));

        Assert.Equal("up to 500", (await charge.NextAsync()).Delivery.Results["approve"]);
        var signalled = await SeenAsync("signalled", id);
        Assert.Equal(("alice", "up to 500"), (signalled.By, signalled.Result));
    }

    [Fact]
    public async Task A_body_that_the_filter_cannot_read_waits_for_approval()
    {
        await StartAsync(q => q.SignalConsumer("approve", c => c.Filter(new() { Json = "!(@.total < 1000)" })));

        Assert.Equal("approve:skipped", await StatesAsync(await Queue.PublishAsync("""{"total":9}""")));
        Assert.Equal("approve:waiting", await StatesAsync(await Queue.PublishAsync("""{"total":9000,,}""")));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task An_expired_message_whose_dependency_still_runs_takes_no_signal(bool restarts)
    {
        static void Declare(QueueOptions queue) =>
            queue
                .PullConsumer("reserve", c => c.Lease(TimeSpan.FromDays(1)))
                .SignalConsumer("pay", c => c.After("reserve"));
        await StartAsync(Declare);
        var expired = await Queue.PublishAsync(new Message("a") { Key = "k", ExpiresAfter = TimeSpan.FromSeconds(1) });
        var next = await Queue.PublishAsync(new Message("b") { Key = "k" });
        await Queue.Pull("reserve").TakeAsync();
        await PassAsync(TimeSpan.FromSeconds(2));
        if (restarts)
            await StartAsync(Declare);

        var refusal = await RefusedAsync(MqError.Conflict, Queue.SignalAsync("pay", expired, Signal.Approve()));

        Assert.EndsWith("The message expired.", refusal.Message);
        Assert.Equal(next, await Queue.SignalKeyAsync("pay", "k", Signal.Approve()));
    }

    [Fact]
    public async Task A_repeat_under_a_new_name_is_harmless_to_a_message_that_ended_under_the_former()
    {
        await StartAsync(q => q.SignalConsumer("old"));
        var id = await Queue.PublishAsync("order");
        await Queue.SignalAsync("old", id, Signal.Approve());
        await SeenAsync("completed", id);
        await StartAsync(q => q.SignalConsumer("new", c => c.Formerly("old")));

        await Queue.SignalAsync("new", id, Signal.Approve());

        await RefusedAsync(MqError.Conflict, Queue.SignalAsync("new", id, Signal.Reject("no")));
    }

    [Fact]
    public async Task An_early_signal_outlasts_a_restart_and_waits_for_the_dependencies()
    {
        await StartAsync(VerifyThenApprove);
        var id = await Queue.PublishAsync("order");
        await _verify.NextAsync();
        await Queue.SignalAsync("approve", id, Signal.Approve());
        Assert.Equal("verify:running approve:waiting", await StatesAsync(id));

        await StartAsync(VerifyThenApprove);
        await _verify.SucceedAsync();

        await SeenAsync("completed", id);
    }

    [Fact]
    public async Task A_repeat_is_harmless_and_another_signal_is_refused_even_after_the_message_has_ended()
    {
        await StartAsync(VerifyThenApprove);
        var id = await Queue.PublishAsync("order");
        await Queue.SignalAsync("approve", id, Signal.Approve(by: "alice"));
        await RepeatAndContradictAsync();
        await _verify.SucceedAsync();
        await SeenAsync("completed", id);
        await RepeatAndContradictAsync();

        Assert.Single((await Queue.GetMessageAsync(id))!.History, entry => entry.Event == "signalled");

        async Task RepeatAndContradictAsync()
        {
            await Queue.SignalAsync("approve", id, Signal.Approve(by: "bob"));
            var refusal = await RefusedAsync(MqError.Conflict, Queue.SignalAsync("approve", id, Signal.Reject("no")));
            Assert.Contains("an approval by alice", refusal.Message);
        }
    }

    [Fact]
    public async Task A_redrive_after_a_rejection_waits_for_a_new_signal()
    {
        await StartAsync(q => q.SignalConsumer("approve"));
        var id = await Queue.PublishAsync("order");
        await Queue.SignalAsync("approve", id, Signal.Reject("too dear"));
        Assert.Equal("too dear", (await Queue.ListDeadAsync()).Single().Deliveries[0].Error);

        await Queue.RedriveAllAsync();
        Assert.Equal("approve:waiting", await StatesAsync(id));
        await Queue.SignalAsync("approve", id, Signal.Approve());

        Assert.Equal("approve:succeeded", await StatesAsync(id));
    }

    [Fact]
    public async Task An_early_signal_still_counts_after_its_dependency_has_failed_and_been_redriven()
    {
        await StartAsync(VerifyThenApprove);
        var id = await Queue.PublishAsync("order");
        await Queue.SignalAsync("approve", id, Signal.Approve());
        (await _verify.NextAsync()).Fail(new DeliveryException("no") { Permanent = true });
        await SeenAsync("dead", id);

        await Queue.RedriveAllAsync();
        await _verify.SucceedAsync();

        await SeenAsync("completed", id);
    }

    [Fact]
    public async Task The_timeout_counts_from_when_it_is_ready_across_a_restart_and_starts_a_consumer_of_failures()
    {
        await StartAsync(Declare);
        var id = await Queue.PublishAsync("order");
        await PassAsync(TimeSpan.FromMinutes(1));
        await _verify.SucceedAsync();
        await SeenAsync("awaiting-signal", id);
        await PassAsync(TimeSpan.FromDays(1));
        await StartAsync(Declare);
        await PassAsync(TimeSpan.FromDays(1) - TimeSpan.FromSeconds(1));
        Assert.Equal("verify:succeeded approve:waiting escalate:waiting", await StatesAsync(id));

        await PassAsync(TimeSpan.FromSeconds(1));

        await SeenAsync("dead", id);
        Assert.Equal("verify:succeeded approve:failed escalate:succeeded", await StatesAsync(id));
        var late = await RefusedAsync(MqError.Conflict, Queue.SignalAsync("approve", id, Signal.Approve()));
        Assert.Contains("timed out", late.Message);

        void Declare(QueueOptions queue) =>
            queue
                .Consumer("verify", _verify.Handle)
                .SignalConsumer("approve", c => c.After("verify").Timeout(TimeSpan.FromDays(2)))
                .Consumer("escalate", Succeed, c => c.After("approve").RunOn(RunOn.Failure));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(4)]
    public async Task A_key_addresses_its_oldest_message_that_has_had_no_signal(int partitions)
    {
        await StartAsync(q => q.SignalConsumer("approve").Tap(() => q.Partitions = partitions));
        var ids = new List<MessageId>();
        foreach (var key in "k k k other".Split())
            ids.Add(await Queue.PublishAsync(new Message("order") { Key = key }));

        // The second does not wait for the first, though they have one key.
        await Queue.SignalAsync("approve", ids[1], Signal.Approve());
        Assert.Equal("approve:succeeded", await StatesAsync(ids[1]));
        Assert.Equal(ids[0], await Queue.SignalKeyAsync("approve", "k", Signal.Reject("no")));
        await Queue.RedriveAllAsync();

        Assert.Equal(ids[0], await Queue.SignalKeyAsync("approve", "k", Signal.Approve()));
        Assert.Equal(ids[2], await Queue.SignalKeyAsync("approve", "k", Signal.Approve()));
        await RefusedAsync(MqError.NotFound, Queue.SignalKeyAsync("approve", "k", Signal.Approve()));
    }

    [Fact]
    public async Task A_paused_consumer_keeps_a_signal_until_it_is_resumed_and_that_does_not_time_out()
    {
        await StartAsync(q => q.SignalConsumer("approve", c => c.Timeout(TimeSpan.FromHours(1))));
        var id = await Queue.PublishAsync("order");
        await Queue.PauseAsync("approve");
        await Queue.SignalAsync("approve", id, Signal.Approve());
        await PassAsync(TimeSpan.FromHours(2));
        Assert.Equal("approve:ready", await StatesAsync(id));

        await Queue.ResumeAsync("approve");

        Assert.Equal("approve:succeeded", await StatesAsync(id));
    }

    [Fact]
    public async Task A_signal_to_a_former_name_reaches_the_renamed_consumer()
    {
        await StartAsync(q => q.SignalConsumer("approve"));
        var id = await Queue.PublishAsync(new Message("order") { Key = "k" });
        await StartAsync(q => q.SignalConsumer("review", c => c.Formerly("approve")));

        Assert.Equal(id, await Queue.SignalKeyAsync("approve", "k", Signal.Approve()));
        await Queue.SignalAsync("approve", id, Signal.Approve());

        Assert.Equal("review:succeeded", await StatesAsync(id));
    }

    [Fact]
    public async Task An_early_rejection_stands_until_a_redrive_when_its_consumer_gets_a_handler()
    {
        await StartAsync(q => q.PullConsumer("verify").SignalConsumer("approve", c => c.After("verify")));
        var id = await Queue.PublishAsync("order");
        await Queue.SignalAsync("approve", id, Signal.Reject("fraud"));

        await StartAsync(q => q.Consumer("verify", Succeed).Consumer("approve", Succeed, c => c.After("verify")));

        Assert.Equal("fraud", (await SeenAsync("failed", id, "approve")).Error);
        await Queue.RedriveAllAsync();
        await SeenAsync("completed", id);
    }

    [Fact]
    public async Task A_key_finds_a_message_whose_lease_expired_after_its_consumer_became_a_signal_consumer()
    {
        await StartAsync(q => q.PullConsumer("approve"));
        var id = await Queue.PublishAsync(new Message("order") { Key = "k" });
        await Queue.Pull("approve").TakeAsync();
        await StartAsync(q => q.SignalConsumer("approve"));
        await PassAsync(TimeSpan.FromHours(1));
        await PassAsync(TimeSpan.FromHours(1));

        Assert.Equal(id, await Queue.SignalKeyAsync("approve", "k", Signal.Approve()));

        await SeenAsync("completed", id);
    }

    [Fact]
    public async Task A_signal_that_fits_nothing_is_refused_with_the_cause()
    {
        await StartAsync(q => q.PullConsumer("work").SignalConsumer("approve", c => c.Where(m => m.Text == "large")));
        var small = await Queue.PublishAsync("small");
        var cancelled = await Queue.PublishAsync("large");
        await Queue.CancelAsync(cancelled);

        await AssertRefusedAsync(MqError.NotFound, "its state is skipped", "approve", small, Signal.Approve());
        await AssertRefusedAsync(MqError.NotFound, "its state is cancelled", "approve", cancelled, Signal.Approve());
        await AssertRefusedAsync(
            MqError.NotFound,
            "has no message",
            "approve",
            new MessageId(0, 1, 9),
            Signal.Approve()
        );
        await AssertRefusedAsync(MqError.Conflict, "not a signal consumer", "work", small, Signal.Approve());
        await AssertRefusedAsync(MqError.Invalid, "not both", "approve", small, new() { Result = "a", Error = "b" });
        await AssertRefusedAsync(
            MqError.TooLarge,
            "at most",
            "approve",
            small,
            Signal.Approve(new string('x', 20_000))
        );

        async Task AssertRefusedAsync(MqError error, string cause, string consumer, MessageId id, Signal signal) =>
            Assert.Contains(cause, (await RefusedAsync(error, Queue.SignalAsync(consumer, id, signal))).Message);
    }

    [Fact]
    public async Task A_setting_that_a_signal_consumer_cannot_use_is_refused_before_the_start()
    {
        var retries = await RefusedAsync(MqError.Invalid, StartAsync(q => q.SignalConsumer("s", c => c.Retry(5))));
        var handOff = await RefusedAsync(
            MqError.Invalid,
            StartAsync(q => q.SignalConsumer("s").Tap(() => q.Capacity = 0))
        );

        Assert.Contains("takes no retry", retries.Message);
        Assert.Contains("capacity 0", handOff.Message);
    }

    [Fact]
    public async Task Neither_those_that_wait_for_a_signal_nor_those_behind_them_are_a_bottleneck()
    {
        var charge = new Calls();
        await StartAsync(q =>
            q.SignalConsumer("approve", c => c.Where(m => m.Text == "large"))
                .Consumer("charge", charge.Handle, c => c.After("approve"))
        );
        await Queue.PublishBatchAsync([
            new("large") { Key = "a" },
            new("small") { Key = "a" },
            new("small") { Key = "b" },
        ]);
        await charge.NextAsync();

        Assert.Empty((await Queue.GetStatusAsync()).Backlogs());
        Assert.Equal(1, (await StatusAsync("approve")).AwaitingSignal);

        await Queue.PublishAsync(new Message("small") { Key = "b" });
        var backlog = Assert.Single((await Queue.GetStatusAsync()).Backlogs());
        Assert.Equal(("charge", 1), (backlog.Consumer, backlog.Deliveries));
    }

    private void VerifyThenApprove(QueueOptions queue) =>
        queue.Consumer("verify", _verify.Handle).SignalConsumer("approve", c => c.After("verify"));
}
