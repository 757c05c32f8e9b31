using Mq.Commands;
using Xunit.Abstractions;

namespace Mq.Tests;

public sealed class OldestReadyTests(ITestOutputHelper output) : QueueTest(output)
{
    private readonly Calls _calls = new();

    private PullConsumer Work => Queue.Pull("work");

    [Fact]
    public async Task It_is_that_of_the_oldest_whatever_its_priority_or_group()
    {
        await StartAsync(queue => queue.PullConsumer("work", work => work.GroupConcurrency(1).Lease(Seconds(999))));
        Assert.Null(await OldestAsync());
        await Queue.PublishAsync(new Message("taken") { Group = "a" });
        await Work.TakeAsync();
        await PassAsync(Seconds(1));
        var capped = await Queue.PublishAsync(new Message("capped") { Group = "a" });
        await PassAsync(Seconds(10));
        await Queue.PublishAsync("low");
        await PassAsync(Seconds(100));
        await Queue.PublishAsync(new Message("high") { Priority = 9 });

        Assert.Equal("high", (await Work.TakeAsync()).Message.Text);
        Assert.Equal(110, await OldestAsync());
        await Queue.CancelAsync(capped);
        Assert.Equal(100, await OldestAsync());
        await Work.TakeAsync();
        Assert.Null(await OldestAsync());
    }

    [Fact]
    public async Task A_delivery_behind_its_key_is_ready_only_once_it_is_the_first()
    {
        await StartAsync(queue => queue.PullConsumer("work"));
        await Queue.PublishAsync(new Message("first") { Key = "k" });
        await Queue.PublishAsync(new Message("second") { Key = "k" });
        var first = await Work.TakeAsync();
        await PassAsync(Seconds(10));
        Assert.Null(await OldestAsync());

        await Work.AckAsync(first);
        await PassAsync(Seconds(3));

        Assert.Equal(3, await OldestAsync());
    }

    [Fact]
    public async Task An_offer_is_ready_until_it_starts_and_keeps_its_age_through_a_pause()
    {
        await StartAsync(queue => queue.Consumer("work", _calls.Handle, work => work.Concurrency(1)));
        await Queue.PublishAsync("running");
        var running = await _calls.NextAsync();
        await PassAsync(Seconds(1));
        await Queue.PublishAsync("offered");
        await PassAsync(Seconds(5));
        Assert.Equal(5, await OldestAsync());

        await Queue.PauseAsync("work");
        await PassAsync(Seconds(7));
        Assert.Equal(12, await OldestAsync());
        var text = StatusText.Of(await Queue.GetStatusAsync(), note: null, rates: null, width: 200);
        Assert.Contains("paused, oldest ready for 12s", text, StringComparison.Ordinal);

        await Queue.ResumeAsync("work");
        Assert.Equal(12, await OldestAsync());
        running.Succeed();
        await _calls.NextAsync();
        Assert.Null(await OldestAsync());
    }

    [Theory]
    [InlineData("nothing")]
    [InlineData("a delay")]
    [InlineData("a time")]
    [InlineData("a backoff")]
    [InlineData("a postponement")]
    [InlineData("a retry by hand")]
    [InlineData("a redrive")]
    public async Task It_counts_from_the_end_of_a_wait_and_outlasts_a_restart(string wait)
    {
        await StartAsync(queue => queue.PullConsumer("work"));
        var message = wait switch
        {
            "a delay" => new Message("m") { Delay = Seconds(20) },
            "a time" => new Message("m") { At = Time.GetUtcNow() + Seconds(20) },
            _ => new Message("m"),
        };
        var id = await Queue.PublishAsync(message);
        if (wait == "a postponement")
            await Work.PostponeAsync(await Work.TakeAsync(), Seconds(20));
        if (wait is "a backoff" or "a retry by hand" or "a redrive")
        {
            var backoff = Seconds(wait == "a backoff" ? 20 : 999);
            var lease = (await Work.TakeAsync()).Lease;
            await Work.NackAsync([new Nack(lease, Permanent: wait == "a redrive", RetryAfter: backoff)]);
        }
        if (wait != "nothing")
        {
            await PassAsync(Seconds(19));
            Assert.Null(await OldestAsync());
            await PassAsync(Seconds(1));
        }
        if (wait == "a retry by hand")
            await Queue.RetryAsync([id]);
        if (wait == "a redrive")
            await Queue.RedriveAllAsync();

        await PassAsync(Seconds(5));
        Assert.Equal(5, await OldestAsync());
        await StopAsync();
        Time.Advance(Seconds(60));
        await StartAsync(queue => queue.PullConsumer("work"));
        Assert.Equal(65, await OldestAsync());
    }

    [Fact]
    public async Task It_counts_from_a_signal_and_the_delay_after_it_even_if_the_timer_is_late()
    {
        await StartAsync(Declare);
        var id = await Queue.PublishAsync("m");
        await PassAsync(Seconds(100));
        Assert.All((await Queue.GetStatusAsync()).Consumers, consumer => Assert.Null(consumer.OldestReadySeconds));

        await Queue.SignalAsync("approve", id, Signal.Approve());
        await PassAsync(Seconds(30));

        Assert.Equal((30, 10), (await OldestAsync(), await OldestAsync("later")));
        await StartAsync(Declare);
        Assert.Equal((30, 10), (await OldestAsync(), await OldestAsync("later")));

        static void Declare(QueueOptions queue) =>
            queue
                .SignalConsumer("approve")
                .PullConsumer("work", work => work.After("approve"))
                .PullConsumer("later", later => later.After("approve").Delay(Seconds(20)));
    }

    [Fact]
    public async Task With_partitions_it_is_the_oldest_of_all()
    {
        await StartAsync(queue => queue.PullConsumer("work").Tap(() => queue.Partitions = 3));
        for (var i = 0; i < 3; i++)
        {
            await Queue.PublishAsync("m");
            await PassAsync(Seconds(10));
        }

        Assert.Equal(30, await OldestAsync());
    }

    private static TimeSpan Seconds(int count) => TimeSpan.FromSeconds(count);

    private async Task<double?> OldestAsync(string consumer = "work") =>
        (await StatusAsync(consumer)).OldestReadySeconds;
}
