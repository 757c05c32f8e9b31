using Xunit.Abstractions;

namespace Mq.Tests;

public sealed class RepeatedBatchTests(ITestOutputHelper output) : QueueTest(output)
{
    [Theory]
    [InlineData(1)]
    [InlineData(8)]
    public async Task A_numbered_batch_is_stored_once_across_a_restart_and_past_the_dedupe_window(int partitions)
    {
        await StartAsync(Declare);
        var first = await PublishAsync(number: 5, new("a"), new("b"));

        await StartAsync(Declare);
        await PassAsync(TimeSpan.FromMinutes(59));

        Assert.Equal(first, await PublishAsync(number: 5, new("a"), new("b")));
        await RefusedAsync(MqError.Conflict, PublishAsync(number: 4, new Message("stray")));
        await RefusedAsync(MqError.Conflict, PublishAsync(number: 5, new Message("another batch")));
        Assert.Equal(2, (await Queue.GetStatusAsync()).Accepted);

        void Declare(QueueOptions queue) => queue.PullConsumer("c").Tap(() => queue.Partitions = partitions);
    }

    [Fact]
    public async Task A_repeat_tells_the_same_duplicates_and_needs_no_room()
    {
        await StartAsync(q => q.PullConsumer("c").Tap(() => q.Capacity = 3));
        var known = new Message("known") { DedupeKey = "k" };
        await Queue.PublishAsync(known);

        var first = await PublishAsync(number: 1, new("a"), known, new("b"));

        Assert.Equal([false, true, false], first.Select(receipt => receipt.Duplicate));
        Assert.Equal(first, await PublishAsync(number: 1, new("a"), known, new("b")));
    }

    [Fact]
    public async Task Of_two_producers_that_expect_the_same_checkpoint_only_one_succeeds()
    {
        await StartAsync(q => q.PullConsumer("c").Tap(() => q.Capacity = 1));
        await Queue.PublishBatchAsync([new("first")], checkpoint: new("position", "1") { Expected = "" });

        var winner = Queue.PublishBatchAsync([new("winner")], checkpoint: new("position", "2") { Expected = "1" });
        var loser = Queue.PublishBatchAsync([new("loser")], checkpoint: new("position", "3") { Expected = "1" });
        await Queue.Pull("c").AckAsync(await Queue.Pull("c").TakeAsync());

        await winner;
        await RefusedAsync(MqError.Conflict, loser);
        Assert.Equal(("2", 2), (await Queue.GetCheckpointAsync("position"), (await Queue.GetStatusAsync()).Accepted));
    }

    private Task<IReadOnlyList<Receipt>> PublishAsync(long number, params Message[] messages) =>
        Queue.PublishBatchAsync(messages, TimeSpan.Zero, checkpoint: null, new BatchSequence("p", number), default);
}
