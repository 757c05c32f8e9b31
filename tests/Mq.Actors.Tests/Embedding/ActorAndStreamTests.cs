using Akka.Streams;
using Akka.Streams.Dsl;
using Xunit.Abstractions;

namespace Mq.Tests.Embedding;

public class ActorAndStreamTests(ITestOutputHelper output) : QueueTest(output)
{
    [Fact]
    public async Task Publishes_by_Tell_are_admitted_in_order_and_each_is_answered_with_its_tag()
    {
        await StartAsync(q => q.PullConsumer("c").Tap(() => q.Capacity = 2));

        object[] bodies = ["a", new { B = 1 }, "too many", ""];
        foreach (var (tag, body) in bodies.Index())
            Queue.Publisher.Tell(
                new QueueProtocol.Publish(body, tag, new PublishOptions(Timeout: TimeSpan.Zero)),
                TestActor
            );

        var replies = (await ReceiveNAsync(4, Patience).ToListAsync())
            .Cast<QueueProtocol.Reply>()
            .OrderBy(reply => reply.Tag);
        Assert.Equal(
            [null, null, MqError.Full, MqError.Invalid],
            replies.Select(reply => (reply as QueueProtocol.PublishRefused)?.Error)
        );
        Assert.Equal(["a", """{"b":1}"""], (await Queue.Pull("c").PeekAsync(9)).Select(d => d.Message.Text));
    }

    [Theory]
    [InlineData(0, 10_000)]
    [InlineData(40, 10_000)]
    [InlineData(40, 0)]
    public async Task A_stream_goes_through_a_small_queue_whole_and_in_order(int capacity, int maxWaiting)
    {
        await StartAsync(q => q.PullConsumer("c").Tap(() => (q.Capacity, q.MaxWaiting) = (capacity, maxWaiting)));
        var worker = Queue.Pull("c");

        var published = Source.From(Enumerable.Range(0, 120)).RunWith(Queue.AsSink<int>(), Sys.Materializer());
        // With no line for waiting, a worker has to poll.
        var taken = await (
            maxWaiting > 0
                ? worker.AsSource(batch: 7)
                : Source.Repeat(7).SelectAsync(1, max => worker.DrainAsync(max)).SelectMany(all => all)
        )
            .Take(120)
            .SelectAsync(1, async d => await worker.AckAsync(d) ? d.Message.Read<int>() : -1)
            .RunWith(Sink.Seq<int>(), Sys.Materializer())
            .WaitAsync(Patience);

        await published;
        Assert.Equal(Enumerable.Range(0, 120), taken);
    }

    [Fact]
    public async Task A_stream_of_many_keys_goes_to_their_partitions_with_each_key_in_order()
    {
        await StartAsync(q => q.PullConsumer("c").Tap(() => q.Partitions = 4));
        var messages = Enumerable.Range(0, 400).Select(i => new Message($"{i}") { Key = $"k{i % 20}" });
        await Source.From(messages).RunWith(Queue.AsSink<Message>(), Sys.Materializer()).WaitAsync(Patience);

        var accepted = await Queue
            .ReadAuditAsync()
            .Where(entry => entry.Event == "accepted")
            .Select(entry => entry.Content!.Read<int>())
            .ToListAsync();
        Assert.Equal(Enumerable.Range(0, 400).OrderBy(i => i % 20), accepted.OrderBy(i => i % 20));
    }

    [Fact]
    public async Task A_full_queue_holds_an_endless_stream()
    {
        await StartAsync(q => q.PullConsumer("c").Tap(() => q.Capacity = 8));
        var drawn = 0;

        var endless = Source
            .Repeat("m")
            .Select(m => $"{m}{Interlocked.Increment(ref drawn)}")
            .RunWith(Queue.AsSink<string>(), Sys.Materializer());
        await AwaitConditionAsync(async () => await Queue.GetStatusAsync() is { WaitingProducers: 1 }, Patience);

        Assert.InRange(Volatile.Read(ref drawn), 8, 16);
        await StopAsync();
        Assert.Contains("stopping", (await Assert.ThrowsAnyAsync<Exception>(() => endless)).GetBaseException().Message);
    }

    [Fact]
    public async Task A_source_that_is_cancelled_leaves_no_waiting_worker()
    {
        await StartAsync(q => q.PullConsumer("c"));
        var kill = Queue
            .Pull("c")
            .AsSource()
            .ViaMaterialized(KillSwitches.Single<PulledDelivery>(), Keep.Right)
            .To(Sink.Ignore<PulledDelivery>())
            .Run(Sys.Materializer());
        await AwaitConditionAsync(async () => (await StatusAsync("c")).WaitingWorkers == 1, Patience);

        kill.Shutdown();

        await AwaitAssertAsync(async () => Assert.Equal(0, (await StatusAsync("c")).WaitingWorkers), Patience);
    }
}
