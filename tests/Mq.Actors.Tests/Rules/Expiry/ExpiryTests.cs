using Xunit.Abstractions;

namespace Mq.Tests;

public sealed class ExpiryTests(ITestOutputHelper output) : QueueTest(output)
{
    private static readonly TimeSpan Minute = TimeSpan.FromMinutes(1);

    private readonly Calls _calls = new();

    [Fact]
    public async Task What_runs_finishes_and_what_was_offered_ahead_does_not_start()
    {
        await StartAsync(q => q.Consumer("a", _calls.Handle).Tap(() => q.ExpireAfter = Minute));
        var receipts = await Queue.PublishBatchAsync([new("runs"), new("offered")]);
        var running = await _calls.NextAsync();

        Time.Advance(Minute);
        running.Succeed();

        await SeenAsync("completed", receipts[0].Id);
        await SeenAsync("dead", receipts[1].Id);
        Assert.Equal(0, _calls.Waiting);
        Assert.Equal("The message expired.", (await Queue.ListDeadAsync()).Single().Deliveries[0].Error);
    }

    [Fact]
    public async Task Only_consumers_that_run_on_failure_start_after_it()
    {
        await StartAsync(q =>
            q.PullConsumer("a")
                .Consumer("next", Succeed, c => c.After("a"))
                .Consumer("undo", Succeed, c => c.After("a").RunOn(RunOn.Failure))
                .Consumer("tidy", Succeed, c => c.After("a").RunOn(RunOn.Any))
        );
        var id = await Queue.PublishAsync(new Message("m") { ExpiresAfter = Minute });

        await PassAsync(Minute);

        await SeenAsync("dead", id);
        Assert.Equal("a:failed next:blocked undo:succeeded tidy:succeeded", await StatesAsync(id));
    }

    [Fact]
    public async Task An_attempt_that_ends_after_it_is_not_retried_and_its_dependents_do_not_start()
    {
        await StartAsync(q =>
            q.Consumer("a", _calls.Handle, c => c.Concurrency(2))
                .Consumer("b", Succeed, c => c.After("a"))
                .Tap(() => q.ExpireAfter = Minute)
        );
        var succeeds = await Queue.PublishAsync("succeeds");
        var first = await _calls.NextAsync();
        var fails = await Queue.PublishAsync("fails");
        var second = await _calls.NextAsync();
        await PassAsync(Minute);

        first.Succeed();
        second.Fail();

        await SeenAsync("dead", times: 2);
        Assert.Equal("a:succeeded b:failed", await StatesAsync(succeeds));
        Assert.Equal("a:failed b:blocked", await StatesAsync(fails));
    }

    [Fact]
    public async Task A_redrive_lifts_it_for_good_and_the_delivery_runs_once()
    {
        await StartAsync(Declare);
        await Queue.PublishAsync(new Message("lasts") { ExpiresAfter = TimeSpan.FromDays(1) });
        var id = await Queue.PublishAsync("expires");
        await PassAsync(Minute);
        await Queue.RedriveAsync([id]);
        Assert.Equal(["lasts", "expires"], (await Queue.Pull("a").PeekAsync(10)).Select(one => one.Message.Text));

        await StartAsync(Declare);
        await PassAsync(Minute);

        Assert.Equal("a:ready", await StatesAsync(id));
        Assert.Null((await Queue.GetMessageAsync(id))!.Expires);

        static void Declare(QueueOptions queue) => queue.PullConsumer("a").Tap(() => queue.ExpireAfter = Minute);
    }

    [Fact]
    public async Task It_passes_while_the_queue_is_stopped_and_a_new_setting_spares_the_backlog()
    {
        await StartAsync(q => q.PullConsumer("a"));
        var spared = await Queue.PublishAsync("m");
        var expired = await Queue.PublishAsync(new Message("m") { ExpiresAt = Time.GetUtcNow() + Minute });
        await StopAsync();
        Time.Advance(Minute);

        await StartAsync(q => q.PullConsumer("a").Tap(() => q.ExpireAfter = TimeSpan.FromSeconds(1)));

        Assert.Equal("a:ready", await StatesAsync(spared));
        Assert.Equal("a:failed", await StatesAsync(expired));
    }

    [Fact]
    public async Task A_message_that_has_expired_on_arrival_is_a_dead_letter_and_its_key_goes_on()
    {
        await StartAsync(q => q.Consumer("a", _calls.Handle));

        await Queue.PublishBatchAsync([
            new("late") { Key = "k", ExpiresAt = DateTimeOffset.MinValue },
            new("next") { Key = "k" },
        ]);

        Assert.Equal("next", await _calls.SucceedAsync());
        Assert.Equal(DateTimeOffset.MinValue, (await Queue.ListDeadAsync()).Single().Expires);
    }

    [Fact]
    public async Task A_forwarded_message_keeps_its_own_expiry_and_not_that_of_the_queue_it_comes_from()
    {
        await StartAsync(Declare);
        await Queue.PublishBatchAsync([new("plain"), new("own") { ExpiresAfter = 5 * Minute }]);
        await StartAsync(Declare);
        var taken = await Queue.Pull("a").DrainAsync(2);
        Assert.Equal([Minute, 5 * Minute], await TimesLeftAsync(taken.Select(delivery => delivery.Id)));
        await StartAsync(q => q.PullConsumer("a"));

        var forwarded = await Queue.PublishBatchAsync(taken.Select(delivery => delivery.Message));

        Assert.Equal([null, 5 * Minute], await TimesLeftAsync(forwarded.Select(receipt => receipt.Id)));

        static void Declare(QueueOptions queue) => queue.PullConsumer("a").Tap(() => queue.ExpireAfter = Minute);

        Task<TimeSpan?[]> TimesLeftAsync(IEnumerable<MessageId> ids) =>
            Task.WhenAll(ids.Select(async id => (await Queue.GetMessageAsync(id))!.Expires - Time.GetUtcNow()));
    }

    [Fact]
    public async Task It_ends_a_wait_for_a_signal_a_delay_or_an_absent_consumer()
    {
        await StartAsync(q => q.Consumer("absent", Succeed));
        await StartAsync(q =>
            q.SignalConsumer("signal").Consumer("later", Succeed, c => c.Delay(TimeSpan.FromDays(1)))
        );
        var id = await Queue.PublishAsync(new Message("m") { ExpiresAfter = Minute });

        await PassAsync(Minute);

        Assert.Equal("absent:failed signal:failed later:failed", await StatesAsync(id));
    }
}
