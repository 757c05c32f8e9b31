using Akka.Actor;
using Xunit.Abstractions;

namespace Mq.Tests;

public class FaultTests(ITestOutputHelper output) : QueueTest(output, "akka.loglevel = OFF")
{
    public static TheoryData<string, bool> Actors { get; } =
        new()
        {
            { "mq-*-q.0/queue", false },
            { "mq-*-q.0/coordinator/journal", false },
            { "mq-*-q.0/coordinator/journal", true },
            { "mq-*-q.0/coordinator", false },
            { "mq-*-q.0/coordinator", true },
            { "mq-*-q.0/coordinator/a.*", false },
            { "mq-*-q.0/coordinator/a.*", true },
        };

    [Theory]
    [MemberData(nameof(Actors))]
    public async Task Whichever_actor_fails_or_stops_the_queue_resumes_and_loses_nothing(string path, bool stops)
    {
        var (a, b) = (new Calls(), new Calls());
        await StartAsync(q =>
            q.Consumer("a", a.Handle).Consumer("b", b.Handle, c => c.After("a")).Tap(() => q.Capacity = 2)
        );
        await Queue.PublishBatchAsync([new Message("done"), new Message("running")]);
        await a.SucceedAsync();
        var (interrupted, _) = (await a.NextAsync(), await b.NextAsync());
        var waiting = Queue.PublishAsync("waiting");
        await Queue.GetStatusAsync();

        Sys.ActorSelection($"/system/{path}").Tell(stops ? PoisonPill.Instance : Kill.Instance);

        await RefusedAsync(MqError.Unavailable, waiting);
        var again = await a.NextAsync();
        Assert.Equal(("running", true, 1), (again.Text, again.Delivery.Redelivered, again.Delivery.Attempt));
        Assert.True(interrupted.Delivery.CancellationToken.IsCancellationRequested);
        again.Succeed();
        Assert.Equal("done running", await b.SucceedAsync(2));
        await SeenAsync("completed", times: 2);
        Assert.Equal((0, null, 2), (a.Waiting, Queue.Problem, (await Queue.GetStatusAsync()).Accepted));
    }

    [Theory]
    [InlineData("queue")]
    [InlineData("coordinator")]
    [InlineData("coordinator/journal")]
    public async Task Every_publish_during_failures_is_answered_and_the_answer_is_true(string actor)
    {
        await StartAsync(q => q.PullConsumer("c").Tap(() => q.Capacity = null));
        var publishes = new List<Task<MessageId>>();
        for (var round = 0; round < 4; round++)
        {
            for (var i = 0; i < 2000; i++)
            {
                publishes.Add(Queue.PublishAsync($"{publishes.Count}"));
                if (i == 500)
                    Sys.ActorSelection($"/system/mq-*-q.0/{actor}").Tell(Kill.Instance);
            }
            await AwaitAssertAsync(() => Queue.GetStatusAsync(), Patience);
        }
        await Task.WhenAny(Task.WhenAll(publishes)).WaitAsync(Patience);

        await StartAsync(q => q.PullConsumer("c"));
        var stored = (await Queue.Pull("c").PeekAsync(Limits.BatchMessages))
            .Select(d => int.Parse(d.Message.Text))
            .ToHashSet();
        Assert.Contains(publishes, publish => publish.IsFaulted);
        Assert.All(publishes, (publish, number) =>
        {
            var error = ((MqException?)publish.Exception?.InnerException)?.Error;
            if (error != MqError.OutcomeUnknown)
                Assert.Equal(error is null, stored.Contains(number));
        });
    }

    [Fact]
    public async Task If_its_top_supervisor_is_killed_the_queue_says_that_it_has_stopped_and_loses_nothing()
    {
        await StartAsync(q => q.PullConsumer("c").Tap(() => q.Capacity = 1));
        await Queue.PublishAsync("kept");
        var waiting = Queue.PublishAsync("waiting");

        Sys.ActorSelection("/system/mq-*-q.0").Tell(Kill.Instance);

        await RefusedAsync(MqError.Unavailable, waiting);
        await AwaitAssertAsync(() => Assert.Equal("Queue 'q' has stopped.", Queue.Problem), Patience);
        await StartAsync(q => q.PullConsumer("c"));
        Assert.Equal("kept", Assert.Single(await Queue.Pull("c").DrainAsync(9)).Message.Text);
    }

    [Theory]
    [InlineData(-400)]
    [InlineData(400)]
    public async Task Setting_the_clock_moves_no_lease_delay_or_window_and_deletes_no_history(int days)
    {
        var clock = new SettableClock(Time);
        await StartAsync(q => q.PullConsumer("c"), mq => mq.Time = clock);
        var worker = Queue.Pull("c");
        await Queue.PublishAsync(new Message("leased") { DedupeKey = "d" });
        await Queue.PublishAsync(new Message("delayed") { Delay = TimeSpan.FromSeconds(20) });
        var leased = await worker.TakeAsync();

        clock.AheadBy = TimeSpan.FromDays(days);
        await PassAsync(TimeSpan.FromSeconds(10));

        Assert.Null(await worker.PollAsync());
        Assert.True(
            (await Queue.PublishAsync(new Message("again") { DedupeKey = "d" }, new PublishOptions())).Duplicate
        );
        Assert.True(await worker.AckAsync(leased));
        Assert.Equal(clock.GetUtcNow(), (await SeenAsync("completed")).Time);
        await StartAsync(q => q.PullConsumer("c"), mq => mq.Time = clock);
        Assert.Null(await Queue.Pull("c").PollAsync());
        await PassAsync(TimeSpan.FromSeconds(10));
        Assert.Equal("delayed", (await Queue.Pull("c").PollAsync())?.Message.Text);
        Assert.Equal(2, await Queue.ReadAuditAsync().CountAsync(entry => entry.Event == "accepted"));
    }

    [Fact]
    public async Task A_clock_that_was_set_back_while_the_queue_was_stopped_holds_nothing_back()
    {
        var clock = new SettableClock(Time);
        await StartAsync(q => q.PullConsumer("c"), mq => mq.Time = clock);
        await Queue.PublishAsync(new Message("delayed") { Delay = TimeSpan.FromSeconds(20) });
        await StopAsync();

        clock.AheadBy = TimeSpan.FromDays(-400);
        await StartAsync(q => q.PullConsumer("c"), mq => mq.Time = clock);
        await PassAsync(TimeSpan.FromSeconds(20));

        Assert.NotNull(await Queue.Pull("c").PollAsync());
    }
}
