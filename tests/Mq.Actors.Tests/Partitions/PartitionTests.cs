using Mq.Partitions;
using Xunit.Abstractions;

namespace Mq.Tests.Partitions;

public class PartitionTests(ITestOutputHelper output) : QueueTest(output)
{
    [Theory]
    [InlineData("abc", 256, 0xBF)]
    [InlineData("abc", 7, (int)(0xBA7816BF % 7))]
    public void A_key_goes_to_the_first_four_bytes_of_its_SHA_256_modulo_the_partitions(
        string key,
        int partitions,
        int expected
    ) => Assert.Equal(expected, Routing.Of(key, partitions));

    [Fact]
    public async Task A_handler_that_publishes_before_all_partitions_have_started_waits_for_them()
    {
        var options = new MqOptions { Store = MqStore.Memory }.Queue("q", q => q.PullConsumer("c"));
        await using var queues = new MessageQueues(options);
        var queue = queues["q"];
        var call = Mq.Handlers.HandlerCall.Begin(queue.Declared);
        var publish = queue.PublishAsync("follow-up");
        call.End();

        await queues.Lifetime.OpenAndStartAsync(Sys, ownsSystem: false, CancellationToken.None);

        Assert.Equal(await publish, (await queue.Pull("c").TakeAsync()).Id);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public async Task Too_many_ids_fail_the_task_and_not_the_call(int partitions)
    {
        await StartAsync(q => q.PullConsumer("c").Tap(() => q.Partitions = partitions));
        var ids = Enumerable.Repeat(await Queue.PublishAsync("m"), Limits.BatchMessages + 1).ToList();

        await RefusedAsync(MqError.TooLarge, Queue.PurgeAsync(ids));
        await RefusedAsync(MqError.TooLarge, Queue.RetryAsync(ids));
        await RefusedAsync(MqError.TooLarge, Queue.RedriveAsync(ids));
    }

    [Fact]
    public async Task The_shares_add_up_to_the_capacity_and_a_worker_and_the_audit_log_cover_all_partitions()
    {
        await StartAsync(q => q.PullConsumer("c").Tap(() => (q.Capacity, q.Partitions) = (7, 3)));
        var worker = Queue.Pull("c");
        var waiting = worker.DrainAsync(5, Timeout.InfiniteTimeSpan);
        await AwaitConditionAsync(async () => (await StatusAsync("c")).WaitingWorkers == 1, Patience);

        List<MessageId?> ids = [await Queue.PublishAsync("first")];
        var first = Assert.Single(await waiting);
        for (var i = 0; i < 11; i++)
            ids.Add(await Queue.TryPublishAsync(i));

        Assert.Equal(
            (7, 7, 7),
            await Queue.GetStatusAsync() is var status
                ? (status.Capacity, status.Depth, ids.Count(id => id is not null))
                : default
        );
        List<PulledDelivery> taken = [first, .. await worker.DrainAsync(4)];
        Assert.Equal((5, 2), (taken.Count, (await worker.PeekAsync(9)).Count));
        taken.AddRange(await worker.DrainAsync(9));
        Assert.Equal(
            ["nonsense"],
            await worker.AckAsync([.. taken.Select(d => new Ack(d.Lease)), new Ack("nonsense")])
        );
        var entries = await Queue.ReadAuditAsync().ToListAsync();
        Assert.Equal(
            ids.OfType<MessageId>().ToHashSet(),
            entries.Where(e => e.Event == "completed").Select(e => e.Message!.Value).ToHashSet()
        );
        Assert.Equal(
            entries[10..].Select(e => e.Position),
            await Queue
                .ReadAuditAsync(new AuditQuery { After = entries[9].Position })
                .Select(e => e.Position)
                .ToListAsync()
        );
        Assert.Equal(MessageState.Completed, (await Queue.GetMessageAsync(taken[^1].Id))!.State);
        await StopAsync();
        Assert.Equal(entries.Count, await MqStore.ReadAuditAsync(Folder, "q", new AuditQuery()).CountAsync());
    }

    [Fact]
    public async Task Keys_keep_their_order_and_their_duplicates_and_a_batch_cannot_span_partitions()
    {
        var seen = new System.Collections.Concurrent.ConcurrentQueue<int>();
        await StartAsync(q =>
            q.Consumer<int>("c", (number, _) => seen.Enqueue(number), c => c.Concurrency(4)).Tap(() => q.Partitions = 4)
        );
        var messages = Enumerable.Range(0, 80).Select(i => new Message($"{i}") { Key = $"k{i % 8}" }).ToList();

        var ids = await Task.WhenAll(messages.Select(message => Queue.PublishAsync(message)));
        await SeenAsync("completed", times: 80);

        Assert.All(seen.GroupBy(number => number % 8), key => Assert.Equal(key.Order(), key));
        Assert.Equal(messages.Select(message => Routing.Of(message.Key!, 4)), ids.Select(id => id.Partition));
        Assert.Single(
            (
                await Task.WhenAll(
                    Enumerable.Range(0, 5).Select(_ => Queue.PublishAsync(new Message("1") { DedupeKey = "d" }))
                )
            ).Distinct()
        );
        Assert.Contains(
            "belong to several",
            (await RefusedAsync(MqError.Invalid, Queue.PublishBatchAsync(messages))).Message
        );
        await Queue.PublishBatchAsync([new Message("1")], checkpoint: new Checkpoint("position", "1"));
        Assert.Equal(("1", 82), (await Queue.GetCheckpointAsync("position"), (await Queue.GetStatusAsync()).Accepted));
    }

    [Fact]
    public async Task Operations_reach_every_partition()
    {
        await StartAsync(q => q.Consumer("c", FailForGood).Tap(() => q.Partitions = 3));
        var ids = await Task.WhenAll(Enumerable.Range(0, 6).Select(i => Queue.PublishAsync(i)));
        await SeenAsync("dead", times: 6);

        var page = await Queue.ListDeadAsync(3);
        Assert.Equal(
            ids.ToHashSet(),
            page.Concat(await Queue.ListDeadAsync(9, page[^1].Id)).Select(report => report.Id).ToHashSet()
        );
        await Queue.PauseAsync("c");
        Assert.Equal(2, await Queue.PurgeAsync(ids[..2]));
        Assert.Equal(new RedriveResult(4, 0), await Queue.RedriveAllAsync());
        Assert.True(await Queue.CancelAsync(ids[2]));
        Assert.Equal(3, (await StatusAsync("c")).Ready);
        await RefusedAsync(
            MqError.Invalid,
            Queue.AddConsumersAsync(graph => graph.PullConsumer("strict", c => c.StrictOrder()))
        );
        await Queue.RemoveConsumerAsync("c");
        await RefusedAsync(MqError.NotFound, Queue.RemoveConsumerAsync("c"));
        Assert.Equal(0, (await Queue.GetStatusAsync()).Depth);
    }

    [Fact]
    public async Task A_rate_is_shared_between_the_partitions()
    {
        await StartAsync(q => q.PullConsumer("c", c => c.Rate(2, TimeSpan.FromSeconds(1))).Tap(() => q.Partitions = 2));
        await Task.WhenAll(Enumerable.Range(0, 10).Select(i => Queue.PublishAsync(i)));

        Assert.Equal(2, (await Queue.Pull("c").DrainAsync(9)).Count);
        await PassAsync(TimeSpan.FromSeconds(0.9));
        Assert.Empty(await Queue.Pull("c").DrainAsync(9));
        await PassAsync(TimeSpan.FromSeconds(0.1));
        Assert.Equal(2, (await Queue.Pull("c").DrainAsync(9)).Count);
    }

    [Theory]
    [InlineData("capacity = 0", "a hand-off")]
    [InlineData("capacity = 2", "a slot of capacity")]
    [InlineData("max-bytes = 2MiB", "max-bytes")]
    [InlineData("order = strict", "order = strict")]
    [InlineData("consumers.c { type = pull, order = strict }", "order = strict")]
    public void What_cannot_be_kept_across_partitions_is_refused(string setting, string cause) =>
        Assert.Contains(
            cause,
            Assert
                .Throws<MqException>(new MqOptions().Read($"mq.queues.q {{ partitions = 3\n{setting} }}").Validate)
                .Message
        );
}
