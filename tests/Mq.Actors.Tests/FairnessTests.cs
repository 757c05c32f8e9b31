using System.Diagnostics;
using Akka.Actor;
using Xunit.Abstractions;

namespace Mq.Tests;

/// <summary>One waiter must not hold up the rest, and a wait must end in what it asked for.</summary>
public class FairnessTests(ITestOutputHelper output) : QueueTest(output, "akka.loglevel = OFF")
{
    private static readonly PublishOptions ReceivedNow = new(WaitUntil.Received, TimeSpan.Zero);

    private readonly Calls _calls = new();

    [Fact]
    public async Task A_publish_that_waits_for_a_de_duplication_key_holds_up_only_its_own_order()
    {
        await StartAsync(q => q.PullConsumer("a").Tap(() => q.MaxDedupeKeys = 1));
        await Queue.PublishAsync(new Message("first") { DedupeKey = "1" });
        var waiting = Queue.PublishAsync(new Message("waiting") { DedupeKey = "2", Key = "k" });
        var behind = Queue.PublishAsync(new Message("behind") { Key = "k" });

        Assert.NotNull(await Queue.TryPublishAsync(new Message("passes") { Key = "other" }));

        await PassAsync(TimeSpan.FromMinutes(10));
        await Task.WhenAll(waiting, behind).WaitAsync(Patience);
        Assert.Equal(
            "first passes waiting behind",
            string.Join(" ", await Queue.ReadAuditAsync().Select(e => e.Content?.Text).OfType<string>().ToListAsync())
        );
    }

    [Fact]
    public async Task One_that_waited_only_for_its_order_goes_on_when_the_one_before_it_gives_up()
    {
        await StartAsync(q => q.PullConsumer("a").Tap(() => q.MaxDedupeKeys = 1));
        await Queue.PublishAsync(new Message("first") { DedupeKey = "1" });
        var unrelated = Queue.PublishAsync(new Message("unrelated") { DedupeKey = "2", Key = "other" });
        var givesUp = Queue.TryPublishAsync(
            new Message("gives up") { DedupeKey = "3", Key = "k" },
            TimeSpan.FromSeconds(1)
        );
        var behind = Queue.PublishAsync(new Message("behind") { Key = "k" });

        await PassAsync(TimeSpan.FromSeconds(1));

        await behind.WaitAsync(Patience);
        Assert.Equal((null, false), (await givesUp, unrelated.IsCompleted));
    }

    [Fact]
    public async Task A_hand_off_holds_producers_while_a_delivery_waits_behind_its_key()
    {
        await StartAsync(q =>
            q.Consumer("fast", Succeed).Consumer("slow", _calls.Handle, c => c.After("fast")).Tap(() => q.Capacity = 0)
        );
        for (var i = 1; i <= 2; i++)
        {
            await Queue.PublishAsync(new Message($"{i}") { Key = "k" });
            await SeenAsync("succeeded", consumer: "fast", times: i);
        }

        var held = Queue.PublishAsync(new Message("3") { Key = "k" });

        Assert.True(await Queue.GetStatusAsync() is { Depth: 2, WaitingProducers: 1 });
        Assert.Equal("1 2 3", await _calls.SucceedAsync(3));
        await held;
    }

    [Fact]
    public async Task A_hand_off_holds_producers_while_a_delivery_waits_for_its_retry()
    {
        await StartAsync(q => q.Consumer("a", _calls.Handle).Tap(() => q.Capacity = 0));
        await Queue.PublishAsync("fails");
        (await _calls.NextAsync()).Fail();
        await SeenAsync("failed");

        Assert.Null(await Queue.TryPublishAsync("held"));
    }

    [Fact]
    public async Task A_worker_that_alternates_between_consumers_takes_from_every_partition()
    {
        await StartAsync(q => q.PullConsumer("a").PullConsumer("b").Tap(() => q.Partitions = 2));
        for (var i = 0; i < 2; i++)
            await Queue.PublishBatchAsync(Enumerable.Repeat(new Message("m"), 100));

        var taken = new HashSet<(string, int)>();
        for (var i = 0; i < 80; i++)
        {
            var consumer = i % 2 == 0 ? "a" : "b";
            taken.Add((consumer, (await Queue.Pull(consumer).TakeAsync()).Id.Partition));
        }

        Assert.Equal(4, taken.Count);
    }

    [Fact]
    public async Task As_many_workers_as_max_waiting_can_wait_whatever_the_partitions()
    {
        await StartAsync(q => q.PullConsumer("a").Tap(() => (q.Partitions, q.MaxWaiting) = (8, 16)));
        var workers = Enumerable.Range(0, 16).Select(_ => Queue.Pull("a").TakeAsync()).ToList();
        await AwaitConditionAsync(
            async () => (await StatusAsync("a")).WaitingWorkers == 16,
            Patience,
            TimeSpan.FromMilliseconds(10)
        );

        for (var i = 0; i < 16; i++)
            await Queue.PublishAsync("m");

        Assert.Equal(16, (await Task.WhenAll(workers).WaitAsync(Patience)).DistinctBy(delivery => delivery.Id).Count());
    }

    [Fact]
    public async Task An_exception_whose_message_throws_fails_its_attempt_and_frees_its_slot()
    {
        await StartAsync(q =>
            q.Consumer("handler", delivery => delivery.Fail(new UnreadableException()), c => c.Retry(attempts: 1))
                .Consumer("filter", Succeed, c => c.Where(_ => throw new UnreadableException()))
        );

        await Queue.PublishBatchAsync([new("1"), new("2")]);

        var dead = await SeenAsync("dead", times: 2);
        Assert.All((await Queue.GetMessageAsync(dead.Message!.Value))!.Deliveries, delivery =>
            Assert.Contains("UnreadableException", delivery.Error)
        );
    }

    [Fact]
    public async Task A_listener_that_throws_costs_no_slot()
    {
        using var listener = new ActivityListener
        {
            ShouldListenTo = source => source.Name == MqTelemetry.Name,
            Sample = (ref options) =>
                options.Tags!.Any(tag => tag.Value is "listened-to")
                    ? ActivitySamplingResult.AllData
                    : ActivitySamplingResult.None,
            ActivityStopped = span =>
                _ = span.GetTagItem("messaging.consumer.group.name") is "listened-to"
                    ? throw new InvalidOperationException()
                    : 0,
        };
        ActivitySource.AddActivityListener(listener);
        await StartAsync(q => q.Consumer("listened-to", Succeed));

        await Queue.PublishBatchAsync([new("1"), new("2")]);

        await SeenAsync("completed", times: 2);
    }

    [Fact]
    public async Task After_a_crash_a_repeated_wait_for_receipt_waits_for_a_worker()
    {
        var message = await LoseTheFirstWaitAsync();

        var repeat = Queue.PublishAsync(message, new PublishOptions(WaitUntil.Received));

        await Queue.GetStatusAsync();
        Assert.False(repeat.IsCompleted);
        Assert.Equal(
            new Receipt((await Queue.Pull("a").TakeAsync()).Id, Duplicate: true),
            await repeat.WaitAsync(Patience)
        );
        Assert.True((await Queue.PublishAsync(message, ReceivedNow)).Duplicate);
    }

    [Fact]
    public async Task Such_a_repeat_withdraws_the_message_on_timeout()
    {
        var message = await LoseTheFirstWaitAsync();

        await RefusedAsync(MqError.NotReceived, Queue.PublishAsync(message, ReceivedNow));

        Assert.Null(await Queue.Pull("a").PollAsync());
    }

    [Fact]
    public async Task It_never_withdraws_a_message_that_a_producer_was_told_of()
    {
        var message = await LoseTheFirstWaitAsync();
        var id = await Queue.PublishAsync(message);

        await RefusedAsync(MqError.Conflict, Queue.PublishAsync(message, ReceivedNow));

        Assert.Equal(id, (await Queue.Pull("a").TakeAsync()).Id);
    }

    [Theory]
    [InlineData(MqError.Unmatched)]
    [InlineData(MqError.Conflict)]
    public async Task A_repeat_of_a_message_that_no_filter_let_through_is_not_called_received(MqError refusal)
    {
        await StartAsync(q =>
            q.PullConsumer("a", c => c.Where(_ => refusal == MqError.Conflict ? throw new FormatException() : false))
        );
        var message = new Message("m") { DedupeKey = "d" };
        await RefusedAsync(refusal, Queue.PublishAsync(message, ReceivedNow));

        await RefusedAsync(refusal, Queue.PublishAsync(message, ReceivedNow));
    }

    private async Task<Message> LoseTheFirstWaitAsync()
    {
        await StartAsync(q => q.PullConsumer("a"));
        var message = new Message("m") { DedupeKey = "d" };
        var first = Queue.PublishAsync(message, new PublishOptions(WaitUntil.Received));
        await SeenAsync("accepted");
        Sys.ActorSelection("/system/mq-*-q.0/queue").Tell(Kill.Instance);
        await RefusedAsync(MqError.OutcomeUnknown, first);
        await AwaitConditionAsync(
            () => Task.FromResult(Queue.Problem is null),
            Patience,
            TimeSpan.FromMilliseconds(10)
        );
        return message;
    }

    private sealed class UnreadableException : Exception
    {
        public override string Message => throw new NotSupportedException();
    }
}
