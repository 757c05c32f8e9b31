using Xunit.Abstractions;

namespace Mq.Tests;

public sealed class TimeOfDayTests(ITestOutputHelper output) : QueueTest(output)
{
    private static readonly TimeSpan Hour = TimeSpan.FromHours(1);

    [Fact]
    public async Task A_message_starts_at_its_time_across_a_restart_and_a_past_time_means_now()
    {
        await StartAsync(q => q.PullConsumer("a"));
        var at = (Time.GetUtcNow() + Hour).ToOffset(TimeSpan.FromHours(5.5));
        var later = await Queue.PublishAsync(new Message("m") { At = at });
        var past = await Queue.PublishAsync(new Message("m") { At = DateTimeOffset.MinValue });
        await StartAsync(q => q.PullConsumer("a"));
        await PassAsync(Hour - TimeSpan.FromSeconds(1));

        Assert.Equal("a:ready", await StatesAsync(past));
        var waiting = (await Queue.GetMessageAsync(later))!.Deliveries[0];
        Assert.Equal((DeliveryState.Waiting, at), (waiting.State, waiting.Due));
        await PassAsync(TimeSpan.FromSeconds(1));
        Assert.Equal("a:ready", await StatesAsync(later));
    }

    [Fact]
    public async Task Times_of_day_follow_a_clock_that_is_set_and_durations_do_not()
    {
        var clock = new SettableClock(Time);
        await StartAsync(q => q.PullConsumer("a"), options => options.Time = clock);
        var soon = Time.GetUtcNow() + Hour;
        var receipts = await Queue.PublishBatchAsync([
            new("m") { At = soon },
            new("m") { ExpiresAt = soon },
            new("m") { Delay = 3 * Hour },
            new("m") { ExpiresAfter = 3 * Hour },
        ]);

        clock.AheadBy = -24 * Hour;
        await PassAsync(2 * Hour);
        Assert.Equal(["a:waiting", "a:ready", "a:waiting", "a:ready"], await StatesOfAllAsync());

        // No request tells the queue of this change.
        clock.AheadBy = 24 * Hour;
        Time.Advance(TimeSpan.FromSeconds(2));
        await SeenAsync("dead");
        Assert.Equal(["a:ready", "a:failed", "a:waiting", "a:ready"], await StatesOfAllAsync());

        Task<string[]> StatesOfAllAsync() => Task.WhenAll(receipts.Select(receipt => StatesAsync(receipt.Id)));
    }

    [Fact]
    public async Task A_message_whose_time_has_come_goes_on_when_the_clock_is_set_back()
    {
        var clock = new SettableClock(Time);
        await StartAsync(q => q.PullConsumer("a"), options => options.Time = clock);
        var id = await Queue.PublishAsync(new Message("m") { At = Time.GetUtcNow() + Hour });
        await PassAsync(Hour);

        clock.AheadBy = -24 * Hour;
        await StartAsync(q => q.PullConsumer("a"), options => options.Time = clock);

        Assert.Equal("a:ready", await StatesAsync(id));
    }

    [Fact]
    public async Task Times_that_contradict_each_other_or_are_out_of_range_are_refused()
    {
        await StartAsync(q => q.PullConsumer("a"));
        var now = Time.GetUtcNow();
        (Message Message, string Cause)[] cases =
        [
            (new("m") { At = now, Delay = Hour }, "not both"),
            (new("m") { ExpiresAt = now, ExpiresAfter = Hour }, "not both"),
            (new("m") { ExpiresAfter = TimeSpan.Zero }, "longer than zero"),
            (new("m") { At = DateTimeOffset.MaxValue }, "before the year 9000"),
            (new("m") { ExpiresAt = DateTimeOffset.MaxValue }, "before the year 9000"),
        ];

        foreach (var (message, cause) in cases)
            Assert.Contains(cause, (await RefusedAsync(MqError.Invalid, Queue.PublishAsync(message))).Message);
    }
}
