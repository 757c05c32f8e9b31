using Mq.Rules;
using Xunit.Abstractions;

namespace Mq.Tests;

public sealed class TurnTests(ITestOutputHelper output) : GroupTest(output)
{
    [Theory]
    [InlineData("a", 40)]
    [InlineData("a", 4000)]
    [InlineData("-", 4000)]
    public async Task A_new_group_starts_next_or_second_behind_any_backlog(string backlog, int count)
    {
        var calls = new Calls();
        await StartAsync(queue => queue.Consumer("work", calls.Handle));
        await Queue.PublishBatchAsync(Enumerable.Range(1, count).Select(number => Of($"{backlog}{number}")));
        var running = await calls.NextAsync();

        var id = await Queue.PublishAsync(Of("b1"));
        Assert.Equal("its consumer to be free, and its group's turn", await WaitingForAsync(id));
        running.Succeed();

        Assert.Contains("b1", (await calls.SucceedAsync(2)).Split(' '));
    }

    [Fact]
    public async Task A_publish_that_waits_until_received_does_not_wait_for_another_groups_backlog()
    {
        var calls = new Calls();
        await StartAsync(queue => queue.Consumer("work", calls.Handle));
        await Queue.PublishBatchAsync(Enumerable.Range(1, 2000).Select(number => Of($"a{number}")));
        var running = await calls.NextAsync();

        var received = Queue.PublishAsync(Of("b1"), new PublishOptions(WaitUntil.Received));
        await SeenAsync("accepted", times: 2001);
        running.Succeed();

        Assert.Equal("a2 b1 a3", await calls.SucceedAsync(3));
        await received;
    }

    [Fact]
    public async Task A_batch_handler_gets_the_groups_in_turn()
    {
        var batch = new TaskCompletionSource<string>();
        await StartAsync(queue => queue.BatchConsumer("work", 5, deliveries =>
            {
                batch.TrySetResult(string.Join(" ", deliveries.Select(delivery => delivery.Message.Text)));
                return Task.CompletedTask;
            }));

        await PublishAsync("a1 a2 a3 a4 a5 a6 b1 b2 -1");

        Assert.Equal("a1 b1 -1 a2 b2", await batch.Task.WaitAsync(Patience));
    }

    [Fact]
    public async Task Workers_take_groups_in_turn_within_a_priority_and_a_peek_uses_no_turn()
    {
        await StartAsync(queue => queue.PullConsumer("work"));
        await PublishAsync("a1 a2 a3 b1 -1 -2");
        await Queue.PublishBatchAsync([Of("c1") with { Priority = 5 }, Of("c2") with { Priority = 5 }]);

        Assert.Equal("c1 c2 a1", BodiesOf(await Work.PeekAsync(3)));
        Assert.Equal("c1 c2 a1 b1 -1 a2 -2 a3", BodiesOf(await Work.PeekAsync(100)));
        Assert.Equal("c1 c2 a1 b1 -1 a2 -2 a3", await FinishAsync());
    }

    [Fact]
    public async Task A_key_keeps_its_order_across_groups()
    {
        await StartAsync(queue => queue.PullConsumer("work"));
        await Queue.PublishBatchAsync([Of("a1"), Of("a2") with { Key = "k" }, Of("b1") with { Key = "k" }]);

        Assert.Equal("a1 a2", await FinishAsync());
        Assert.Equal("b1", await FinishAsync());
    }

    [Fact]
    public async Task Probes_take_turns_so_one_groups_failures_do_not_keep_the_breaker_open_for_all()
    {
        var calls = new Calls();
        await StartAsync(queue =>
        {
            queue.SkipBackoff = true;
            queue.Consumer("work", calls.Handle, work => work.Breaker(failures: 1));
        });
        await PublishAsync("a1 a2 a3 a4 a5 a6 b1");

        var first = await calls.NextAsync();
        first.Fail();

        Assert.Equal(("a1", "b1"), (first.Text, (await calls.NextAsync()).Text));
    }

    [Theory]
    [InlineData(WaitUntil.Accepted)]
    [InlineData(WaitUntil.Received)]
    public void A_stream_of_new_groups_does_not_have_a_backlog_offered_again_and_again(WaitUntil wait)
    {
        var spec = new QueueSpec("q") { MaxBytes = 1 << 30, MaxMessageSize = 100 };
        var rules = new QueueRules(spec, new QueueState(1), epoch: 1, seed: 1);
        var offers = new OfferQueue();
        var offered = 0;
        rules.Open([new ConsumerSpec("work")], newProcess: true, now: 1);
        Publish([.. Enumerable.Repeat(Of("a"), 4000)], WaitUntil.Accepted);

        for (var i = 0; i < 500; i++)
        {
            Publish([new Message("new") { Group = $"g{i}" }], wait);
            Assert.Contains("new", new[] { RunNext(), RunNext(), RunNext() }[..2]);
        }

        Assert.InRange(offered, 1500, 2 * (1500 + spec.Lookahead));
        Assert.Equal("a", Assert.Single(rules.State.Groups.All).Key);
        Assert.Equal(1, rules.Consumers.Get("work").Ready.GroupCount);

        void Publish(Message[] messages, WaitUntil until)
        {
            rules.Handle(new Publish(messages) { Wait = until }.Checked(spec), now: 1);
            Commit();
        }

        string RunNext()
        {
            var attempt = offers.Take()!;
            while (!attempt.TryStart(now: 1))
                attempt = offers.Take()!;
            rules.FinishAttempt(attempt, now: 1);
            Commit();
            return attempt.Message.Text;
        }

        void Commit()
        {
            while (rules.TakeCommit(now: 1) is { } commit)
            {
                commit.Offers.ForEach(offers.Add);
                offered += commit.Offers.Count;
            }
        }
    }

    [Fact]
    public void A_group_that_comes_back_from_its_limit_does_not_pass_the_same_group_again()
    {
        var spec = new QueueSpec("q")
        {
            MaxBytes = 1000,
            MaxMessageSize = 100,
            Lookahead = 0,
        };
        var rules = new QueueRules(spec, new QueueState(1), epoch: 1, seed: 1);
        rules.Open([new ConsumerSpec("work") { GroupConcurrency = 1 }], newProcess: true, now: 1);
        rules.Handle(new Publish([.. "-1 -2 -3 a1 a2 a3".Split(' ').Select(Of)]).Checked(spec), now: 1);

        var started = new List<string>();
        while (rules.TakeCommit(now: 1)?.Offers is [var attempt])
        {
            started.Add(attempt.Message.Text);
            rules.FinishAttempt(attempt, now: 1);
        }

        Assert.Equal("-1 a1 -2 a2 -3 a3", string.Join(" ", started));
    }

    [Fact]
    public async Task A_group_with_no_messages_leaves_nothing_in_memory()
    {
        await StartAsync(queue =>
        {
            queue.GroupCapacity = 1;
            queue.Consumer("first", Succeed, first => first.GroupConcurrency(1));
            queue.PullConsumer("work", work => work.After("first"));
        });

        var names = await Task.Run(PassGroupsThroughAsync);
        // The last commits and attempts are still at hand, until others have taken their place.
        await PassGroupsThroughAsync();
        GC.Collect();

        Assert.Null((await Queue.GetStatusAsync()).LargestGroups);
        Assert.DoesNotContain(names, name => name.IsAlive);

        async Task<List<WeakReference>> PassGroupsThroughAsync()
        {
            var groups = Enumerable.Range(0, 20).Select(_ => $"{Guid.NewGuid()}").ToList();
            var publishes = groups.Concat(groups).Select(group => Queue.PublishAsync(Of("a") with { Group = group }));
            var published = Task.WhenAll(publishes);
            for (var left = 2 * groups.Count; left > 0; left--)
                await Work.AckAsync(await Work.TakeAsync());
            await published;
            return groups.ConvertAll(group => new WeakReference(group));
        }
    }
}
