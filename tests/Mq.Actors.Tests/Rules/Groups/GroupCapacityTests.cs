using Akka.Streams;
using Akka.Streams.Dsl;
using Mq.Commands;
using Xunit.Abstractions;

namespace Mq.Tests;

public sealed class GroupCapacityTests(ITestOutputHelper output) : GroupTest(output)
{
    [Fact]
    public async Task Groups_that_publish_in_turn_each_use_every_partition()
    {
        await StartAsync(q => q.PullConsumer("work").Tap(() => q.Partitions = 2));
        var partitions = new HashSet<int>();

        for (var i = 0; i < 2; i++)
        {
            partitions.Add((await Queue.PublishAsync(new Message("m") { Group = "north" })).Partition);
            await Queue.PublishAsync(new Message("m") { Group = "south" });
        }

        Assert.Equal(2, partitions.Count);
    }

    [Fact]
    public async Task A_full_group_holds_its_own_producers_in_order_and_no_others()
    {
        await StartWithAsync(groupCapacity: 2);
        await PublishAsync("a1 a2");
        Task[] held = [PublishAsync("a3 a4"), PublishAsync("a5")];

        await PublishAsync("b1 -1 -2 -3").WaitAsync(Patience);
        var refusal = await RefusedAsync(MqError.Full, Queue.PublishAsync(Of("a6"), AtOnce));

        Assert.Equal(
            "Group 'a' of queue 'q' is full (2 of 2 messages, group-capacity); nothing was stored.",
            refusal.Message
        );
        Assert.Equal("a1", await FinishAsync(1));
        Assert.Equal(2, (await Queue.GetStatusAsync()).WaitingProducers);
        Assert.Equal("b1 -1 a2 -2 -3", await FinishAsync());
        Assert.Equal("a3 a4", await FinishAsync());
        await Task.WhenAll(held).WaitAsync(Patience);
    }

    [Fact]
    public async Task A_held_batch_keeps_its_place_in_each_of_its_groups_and_keys()
    {
        await StartWithAsync(groupCapacity: 1);
        await PublishAsync("a1");
        var held = Queue.PublishBatchAsync([Of("a2") with { Key = "k" }, Of("b1")]);

        await RefusedAsync(MqError.Full, Queue.PublishAsync(Of("b2"), AtOnce));
        var refusal = await RefusedAsync(MqError.Full, Queue.PublishAsync(Of("c1") with { Key = "k" }, AtOnce));

        Assert.Contains("Group 'a'", refusal.Message);
        Assert.Contains("holds a publish that this one must follow", refusal.Message);
        await FinishAsync();
        await held.WaitAsync(Patience);
    }

    [Fact]
    public async Task A_batch_that_can_never_fit_a_group_is_refused_and_a_duplicate_needs_no_room()
    {
        await StartWithAsync(groupCapacity: 1);
        var original = Of("a1") with { DedupeKey = "d" };
        await Queue.PublishAsync(original);

        var refusal = await RefusedAsync(MqError.TooLarge, PublishAsync("c1 b1 b2"));
        var receipts = await Queue.PublishBatchAsync([original, Of("b1")], TimeSpan.Zero);

        Assert.StartsWith("2 messages of group 'b' can never fit: group-capacity is 1.", refusal.Message);
        Assert.Equal([true, false], receipts.Select(receipt => receipt.Duplicate));
    }

    [Fact]
    public async Task A_stuck_groups_last_producer_gives_its_place_among_max_waiting_to_another_groups()
    {
        await StartWithAsync(groupCapacity: 1, queue => queue.MaxWaiting = 3);
        await PublishAsync("b1 a1");
        Task[] stuck = [PublishAsync("a2"), PublishAsync("a3"), PublishAsync("a4")];
        await RefusedAsync(MqError.Full, PublishAsync("a5"));

        var other = PublishAsync("b2");

        Assert.Contains("max-waiting", (await RefusedAsync(MqError.Full, stuck[2])).Message);
        Assert.Equal("b1", await FinishAsync(1));
        await other.WaitAsync(Patience);
        Assert.Equal(2, (await Queue.GetStatusAsync()).WaitingProducers);
    }

    [Fact]
    public async Task A_redrive_passes_over_a_full_group_and_holds_no_producer_while_it_waits_for_it()
    {
        await StartWithAsync(groupCapacity: 1);
        await PublishAsync("a1 b1");
        await KillAsync();
        await PublishAsync("a2");

        var redrive = Queue.RedriveAllAsync();
        await Queue.PublishAsync(Of("c1"), AtOnce);

        Assert.False(redrive.IsCompleted);
        Assert.Equal("a2 b1 c1", await FinishAsync());
        Assert.Equal(2, (await redrive.WaitAsync(Patience)).Redriven);
    }

    [Fact]
    public async Task Dead_letters_beyond_max_dead_fill_their_own_group_and_not_the_queue()
    {
        await StartWithAsync(groupCapacity: 1, queue => queue.MaxDead = 1);
        await PublishAsync("a1");
        await KillAsync();
        await PublishAsync("a2");
        await KillAsync();

        var held = PublishAsync("a3");
        var refusal = await RefusedAsync(MqError.Full, Queue.PublishAsync(Of("a4"), AtOnce));
        await Queue.PublishAsync(Of("b1"), AtOnce);

        Assert.Contains("its dead letters hold room", refusal.Message);
        await Queue.PurgeAllAsync();
        await held.WaitAsync(Patience);
    }

    [Fact]
    public async Task A_group_that_its_dead_letters_fill_has_room_once_another_groups_are_purged()
    {
        await StartWithAsync(groupCapacity: 1, queue => queue.MaxDead = 1);
        var other = await Queue.PublishAsync(Of("b1"));
        await PublishAsync("a1");
        await KillAsync();
        var held = PublishAsync("a2");
        await RefusedAsync(MqError.Full, Queue.PublishAsync(Of("a3"), AtOnce));

        await Queue.PurgeAsync([other]);

        await held.WaitAsync(Patience);
    }

    [Fact]
    public async Task The_status_shows_the_ten_largest_groups_also_after_a_restart()
    {
        await StartWithAsync(groupCapacity: 2);
        await PublishAsync("a b c d e f g h i j k l z z");
        await StartWithAsync(groupCapacity: 2);
        _ = PublishAsync("z");

        var status = await Queue.GetStatusAsync();

        Assert.Equal(10, status.LargestGroups!.Count);
        Assert.Matches(@"\n +z +2 +0 +1 +full \(group-capacity 2\)\n", StatusText.Of(status, null, null, width: 120));
    }

    [Fact]
    public async Task Each_partition_has_its_share_of_a_group_and_a_share_of_zero_is_refused()
    {
        var refusal = await RefusedAsync(MqError.Invalid, StartWithAsync(groupCapacity: 1, q => q.Partitions = 2));
        await StartWithAsync(groupCapacity: 5, queue => queue.Partitions = 2);
        for (var i = 0; i < 4; i++)
            await Queue.PublishAsync(Of("a"), AtOnce);

        var status = await Queue.GetStatusAsync();

        Assert.Contains("group-capacity must be at least the number of partitions (2)", refusal.Message);
        Assert.Equal(2, (await Queue.GetLimitsAsync()).GroupMessages);
        Assert.Equal((5, 4), (status.GroupCapacity, Assert.Single(status.LargestGroups!).Depth));
    }

    [Fact]
    public async Task A_sink_makes_batches_that_fit_their_groups()
    {
        await StartAsync(queue => queue.Consumer("work", Succeed).Tap(() => queue.GroupCapacity = 2));

        var source = Source.From(Enumerable.Range(0, 30).Select(number => Of($"a{number}")));
        await source.RunWith(Queue.AsSink<Message>(), Sys.Materializer()).WaitAsync(Patience);

        Assert.Equal(30, (await Queue.GetStatusAsync()).Accepted);
    }

    private Task StartWithAsync(int groupCapacity, Action<QueueOptions>? configure = null) =>
        StartAsync(queue =>
        {
            queue.GroupCapacity = groupCapacity;
            queue.PullConsumer("work");
            configure?.Invoke(queue);
        });

    private async Task KillAsync()
    {
        var taken = await Work.DrainAsync(100);
        await Work.NackAsync(taken.Select(delivery => new Nack(delivery.Lease, "no", Permanent: true)));
    }
}
