using System.Diagnostics;
using static Mq.Host.Tests.Client.Refusals;

namespace Mq.Host.Tests.Client;

public sealed class EmbeddedQueueContractTests() : QueueContractTests(isRemote: false);

public sealed class ClientQueueContractTests() : QueueContractTests(isRemote: true);

/// <summary>
/// What <see cref="IMessageQueue"/> and <see cref="IPullConsumer"/> promise, wherever the queue runs.
/// </summary>
public abstract class QueueContractTests(bool isRemote) : IAsyncLifetime
{
    private static readonly TimeSpan Moment = TimeSpan.FromMilliseconds(50);
    private static readonly TimeSpan Hour = TimeSpan.FromHours(1);

    private ServedQueue _served = null!;

    private IMessageQueue Queue { get; set; } = null!;

    private IPullConsumer Work => Queue.Pull("work");

    public Task InitializeAsync() => Task.CompletedTask;

    public async Task DisposeAsync() => await _served.DisposeAsync();

    [Fact]
    public async Task A_message_arrives_with_every_field_and_its_publishers_trace()
    {
        await StartAsync();
        var headers = new Dictionary<string, string> { ["Tenant Name"] = "Zoë \"north\"\r\n😀" };
        var message = new Message([0xff, 0x00])
        {
            Headers = headers,
            Key = "a&b=c",
            DedupeKey = "d",
            Priority = 7,
        };
        using var activity = new Activity("checkout") { TraceStateString = "shop=1" }.Start();

        var id = await Queue.PublishAsync(message with { Delay = TimeSpan.FromMilliseconds(1) });
        activity.Stop();
        var taken = await Work.TakeAsync();

        Assert.Equal(("q", id, 1, false), (Queue.Name, taken.Id, taken.Attempt, taken.Redelivered));
        Assert.Equal([0xff, 0x00], taken.Message.Body.ToArray());
        Assert.Equal(headers, taken.Message.Headers);
        Assert.Equal(("a&b=c", "d", 7), (taken.Message.Key, taken.Message.DedupeKey, taken.Message.Priority));
        Assert.Equal(TimeSpan.FromMilliseconds(1), taken.Message.Delay);
        Assert.Equal(
            (activity.TraceId, "shop=1"),
            (taken.Message.TraceContext.TraceId, taken.Message.TraceContext.TraceState)
        );
        Assert.NotNull(taken.Expires);
    }

    [Fact]
    public async Task A_value_goes_as_JSON_under_its_types_name_and_a_message_with_no_type_is_refused()
    {
        await StartAsync(queue => queue.Type<OrderPlaced>("order-placed"));
        if (isRemote)
            Queue = _served.Connect(mq => mq.Queue("q", queue => queue.Type<OrderPlaced>("order-placed")))["q"];

        await Queue.PublishAsync(new OrderPlaced(7));
        var message = (await Work.TakeAsync()).Message;

        Assert.Equal(("""{"number":7}""", "order-placed"), (message.Text, message.Headers["type"]));
        Assert.Equal(new OrderPlaced(7), Queue.Serializer.Read<OrderPlaced>(message));
        Assert.Equal(["order-placed"], (await Queue.GetStatusAsync()).Types!);
        await AssertRefusedAsync(MqError.Invalid, Queue.PublishAsync(new OrderCancelled(7)));
        await AssertRefusedAsync(MqError.Invalid, Queue.PublishAsync("text"));
    }

    [Fact]
    public async Task Among_concurrent_publishes_each_caller_gets_its_own_outcome()
    {
        await StartAsync(queue => queue.MaxMessageSize = 10);

        var first = Queue.PublishAsync(new Message("first") { DedupeKey = "d" }, new PublishOptions());
        var empty = Queue.PublishAsync("");
        var large = Queue.PublishAsync("far too large");
        var badKey = Queue.PublishAsync(new Message("key") { Key = "\ud800" });
        var cancelled = Queue.PublishAsync("cancelled", new CancellationToken(canceled: true));
        var negative = Queue.TryPublishAsync("negative", TimeSpan.FromSeconds(-1));
        var duplicate = Queue.PublishAsync(new Message("again") { DedupeKey = "d" }, new PublishOptions());
        await Queue.PublishAsync("last");

        await AssertRefusedAsync(MqError.Invalid, empty);
        Assert.Contains("max-message-size is 10", await AssertRefusedAsync(MqError.TooLarge, large));
        await AssertRefusedAsync(MqError.Invalid, badKey);
        await AssertRefusedAsync(MqError.Invalid, negative);
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => cancelled);
        Assert.Equal(await first with { Duplicate = true }, await duplicate);
        Assert.Equal(["first", "last"], await _served.StoredAsync());
    }

    [Theory]
    [InlineData(1)]
    [InlineData(3)]
    public async Task Publishes_and_batches_that_are_not_awaited_keep_their_order_for_each_key(int partitions)
    {
        await StartAsync(queue => queue.Partitions = partitions);
        var bodies = Enumerable.Range(0, 600).Select(number => $"{number % 7}:{number}").ToList();

        await Task.WhenAll(
            bodies.Select(
                Task (body, index) =>
                {
                    var message = new Message(body) { Key = body[..1] };
                    return index % 5 == 0 ? Queue.PublishBatchAsync([message]) : Queue.PublishAsync(message);
                }
            )
        );

        var stored = await _served.StoredAsync();
        Assert.Equal(bodies.OrderBy(body => body[0]), stored.OrderBy(body => body[0]));
    }

    [Fact]
    public async Task Concurrent_tries_fill_exactly_the_room_that_there_is()
    {
        await StartAsync(queue => queue.Capacity = 10);
        await Queue.PublishBatchAsync([new Message("a"), new Message("b"), new Message("c")]);

        var ids = await Task.WhenAll(Enumerable.Range(0, 20).Select(number => Queue.TryPublishAsync($"{number}")));

        Assert.Equal(Enumerable.Range(0, 20).Select(number => number < 7), ids.Select(id => id is not null));
        Assert.Equal(10, (await _served.StoredAsync()).Count);
    }

    [Fact]
    public async Task A_publish_waits_for_room_and_one_that_times_out_or_is_cancelled_stores_nothing()
    {
        await StartAsync(queue => queue.Capacity = 1);
        await Queue.PublishAsync("first");
        using var cancellation = new CancellationTokenSource();

        var cancelledInFront = Queue.PublishAsync("cancelled in front", cancellation.Token);
        var patient = Queue.PublishAsync("patient");
        var cancelledBehind = Queue.PublishAsync("cancelled behind", cancellation.Token);
        await _served.UntilStatusAsync("a producer waits", status => status.WaitingProducers > 0);
        Assert.Null(await Queue.TryPublishAsync("impatient", Moment));
        await AssertRefusedAsync(MqError.Full, Queue.PublishBatchAsync([new Message("batch")], TimeSpan.Zero));
        await cancellation.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => cancelledBehind);
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => cancelledInFront);
        await Work.AckAsync(await Work.TakeAsync());

        await patient;
        Assert.Equal(["first", "patient"], await _served.StoredAsync());
    }

    [Fact]
    public async Task A_batch_is_stored_whole_or_not_at_all_together_with_its_checkpoint()
    {
        await StartAsync(queue => queue.Capacity = 3);
        const string Name = "log/a b&c";
        Message[] pair = [new("one") { DedupeKey = "d" }, new("two") { DedupeKey = "d" }];
        Assert.Null(await Queue.GetCheckpointAsync(Name));

        var receipts = await Queue.PublishBatchAsync(pair, checkpoint: new Checkpoint(Name, "1") { Expected = "" });
        await AssertRefusedAsync(
            MqError.Conflict,
            Queue.PublishBatchAsync([new("stale")], checkpoint: new Checkpoint(Name, "2") { Expected = "0" })
        );
        await AssertRefusedAsync(MqError.Invalid, Queue.PublishBatchAsync([new("good"), new("")]));
        await AssertRefusedAsync(MqError.Invalid, Queue.PublishBatchAsync([]));
        await AssertRefusedAsync(MqError.TooLarge, Queue.PublishBatchAsync(Enumerable.Repeat(new Message("m"), 4)));
        Assert.Equal("1", await Queue.GetCheckpointAsync(Name));
        Assert.Empty(await Queue.PublishBatchAsync([], checkpoint: new Checkpoint(Name, "3")));

        Assert.Equal([new(receipts[0].Id, Duplicate: false), new(receipts[0].Id, Duplicate: true)], receipts);
        Assert.Equal("3", await Queue.GetCheckpointAsync(Name));
        Assert.Equal(["one"], await _served.StoredAsync());
    }

    [Fact]
    public async Task The_limits_say_which_batches_fit_a_partition()
    {
        await StartAsync(queue =>
        {
            queue.Partitions = 2;
            queue.Capacity = 10;
            queue.MaxMessageSize = 100;
            queue.MaxBytes = 2000;
        });

        var limits = await Queue.GetLimitsAsync();

        Assert.Equal(new PublishLimits(2, 5, 1000, 100, TimeSpan.FromMinutes(10)), limits);
        var oneOfEach = "abcdefgh".Select(key => new Message("m") { Key = $"{key}" }).DistinctBy(limits.PartitionOf);
        Assert.Contains("one partition", await AssertRefusedAsync(MqError.Invalid, Queue.PublishBatchAsync(oneOfEach)));
    }

    [Fact]
    public async Task A_wait_until_processed_gives_the_results_or_else_leaves_the_message_pending()
    {
        await StartAsync();
        using var cancellation = new CancellationTokenSource();

        var processed = Queue.PublishAsync(new Message("processed"), new(WaitUntil.Processed));
        await Work.AckAsync(await Work.TakeAsync(), "done");
        var cancelled = Queue.PublishAsync(new Message("cancelled"), new(WaitUntil.Processed), cancellation.Token);
        var taken = await Work.TakeAsync();
        await cancellation.CancelAsync();
        Assert.Equal(new Receipt(taken.Id, Duplicate: false), await cancelled);
        var late = await Queue.PublishAsync(new Message("late"), new(WaitUntil.Processed, Moment));

        var receipt = await processed;
        Assert.Equal(
            (MessageState.Completed, false, "done"),
            (receipt.State, receipt.Duplicate, receipt.Results!["work"])
        );
        Assert.Equal(MessageState.Pending, late.State);
        Assert.Equal(["processed", "cancelled", "late"], await _served.StoredAsync());
    }

    [Fact]
    public async Task A_publish_that_waits_until_processed_does_not_overtake_earlier_ones()
    {
        await StartAsync(queue => queue.Capacity = 1);
        await Queue.PublishAsync("first");
        var options = new PublishOptions(WaitUntil.Processed);

        Task[] publishes =
        [
            Queue.PublishAsync("second"),
            Queue.PublishAsync("third"),
            Queue.PublishAsync(new Message("last"), options),
        ];
        await _served.UntilStatusAsync("a producer waits", status => status.WaitingProducers > 0);
        await AssertRefusedAsync(
            MqError.Full,
            Queue.PublishAsync(new Message("impatient"), options with { Timeout = Moment })
        );
        for (var i = 0; i < 4; i++)
            await Work.AckAsync(await Work.TakeAsync());
        await Task.WhenAll(publishes);

        Assert.Equal(["first", "second", "third", "last"], await _served.StoredAsync());
    }

    [Fact]
    public async Task A_wait_until_received_ends_with_a_take_or_else_withdraws_the_message()
    {
        await StartAsync();

        await AssertRefusedAsync(
            MqError.NotReceived,
            Queue.PublishAsync(new Message("late"), new(WaitUntil.Received, Moment))
        );
        var received = Queue.PublishAsync(new Message("received"), new(WaitUntil.Received));
        var taken = await Work.TakeAsync();

        Assert.Equal(("received", taken.Id), (taken.Message.Text, (await received).Id));
    }

    [Fact]
    public async Task A_worker_peeks_takes_renews_and_acknowledges_and_a_closed_lease_is_stale()
    {
        await StartAsync(queue => queue.PullConsumer("next", next => next.After("work")));
        await Queue.PublishBatchAsync([new("a"), new("b")]);

        var peeked = await Work.PeekAsync(max: 5);
        var taken = await Work.DrainAsync(max: 5);
        var lease = taken[0].Lease;

        Assert.Equal(
            [("a", "", null), ("b", "", null)],
            peeked.Select(one => (one.Message.Text, one.Lease, one.Expires))
        );
        Assert.Equal(["a", "b"], taken.Select(one => one.Message.Text));
        Assert.Equal(["nonsense"], await Work.RenewAsync([lease, "nonsense"]));
        await AssertRefusedAsync(
            MqError.TooLarge,
            Work.AckAsync([new Ack(lease, new string('r', Limits.ResultBytes + 1))])
        );
        Assert.Empty(await Work.AckAsync([new Ack(lease, "result")]));
        Assert.Equal([lease], await Work.AckAsync([new Ack(lease)]));
        Assert.Equal([lease], await Work.NackAsync([new Nack(lease)]));
        Assert.Equal([lease], await Work.PostponeAsync([new Postponement(lease, Hour)]));
        Assert.Equal("result", (await Queue.Pull("next").TakeAsync()).Results["work"]);
    }

    [Fact]
    public async Task A_take_ends_empty_at_its_timeout_and_leases_nothing_once_it_is_cancelled()
    {
        await StartAsync();
        using var cancellation = new CancellationTokenSource();

        Assert.Empty(await Work.DrainAsync(max: 1, Moment));
        var taking = Work.TakeAsync(cancellation.Token);
        await _served.UntilStatusAsync("a worker waits", status => status.Consumers[0].WaitingWorkers == 1);
        await cancellation.CancelAsync();

        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => taking);
        await Queue.PublishAsync("m");
        Assert.Single(await Work.PeekAsync());
        await AssertRefusedAsync(MqError.Invalid, Work.DrainAsync(max: 0));
        await AssertRefusedAsync(MqError.NotFound, Queue.Pull("absent").DrainAsync(max: 1));
    }

    [Fact]
    public async Task A_nack_uses_an_attempt_a_postponement_uses_none_and_a_retry_ends_either_wait()
    {
        await StartAsync();
        var id = await Queue.PublishAsync("m");

        Assert.True(await Work.PostponeAsync(await Work.TakeAsync(), Hour));
        Assert.Equal(1, await Queue.RetryAsync([id]));
        var first = await Work.TakeAsync();
        await AssertRefusedAsync(MqError.Invalid, Work.PostponeAsync(first, -Hour));
        await Work.NackAsync([new Nack(first.Lease, "It broke.", RetryAfter: Hour) { Detail = "at Line 1" }]);
        var waiting = (await Queue.GetMessageAsync(id))!.Deliveries.Single();
        Assert.Equal(1, await Queue.RetryConsumerAsync("work"));
        var second = await Work.TakeAsync();

        Assert.Equal((1, 2), (first.Attempt, second.Attempt));
        Assert.Equal(("It broke.", "at Line 1"), (waiting.Error, waiting.Detail));
        Assert.Equal(0, await Queue.RetryAsync([]));
    }

    [Fact]
    public async Task Dead_letters_are_listed_in_pages_redriven_and_purged()
    {
        await StartAsync();
        var receipts = await Queue.PublishBatchAsync("abcde".Select(body => new Message($"{body}")));
        var ids = receipts.Select(receipt => receipt.Id).ToList();
        await KillAsync(5);

        var firstPage = await Queue.ListDeadAsync(max: 2);
        var secondPage = await Queue.ListDeadAsync(after: firstPage[^1].Id);

        Assert.Equal(ids, firstPage.Concat(secondPage).Select(report => report.Id));
        Assert.Equal(new RedriveResult(1, 0), await Queue.RedriveAsync([ids[0]]));
        Assert.Equal(1, await Queue.PurgeAsync([ids[1]]));
        Assert.Equal(new RedriveResult(3, 0), await Queue.RedriveAllAsync(Hour));
        await KillAsync(1);
        Assert.Equal(1, await Queue.PurgeAllAsync());
        Assert.Equal(3, await Queue.PurgeAllAsync(pending: true));
        await Queue.WaitUntilIdleAsync();
        await AssertRefusedAsync(MqError.Invalid, Queue.ListDeadAsync(max: 0));
    }

    [Fact]
    public async Task Only_a_pending_message_can_be_cancelled_and_an_unknown_one_has_no_report()
    {
        await StartAsync();
        var id = await Queue.PublishAsync("m");
        var unknown = MessageId.Parse("0-000000000001-99");

        Assert.True(await Queue.CancelAsync(id));
        Assert.False(await Queue.CancelAsync(id));
        Assert.False(await Queue.CancelAsync(unknown));

        var report = await Queue.GetMessageAsync(id);
        Assert.Equal((MessageState.Cancelled, "m"), (report!.State, report.Message.Text));
        Assert.Null(await Queue.GetMessageAsync(unknown));
    }

    [Fact]
    public async Task A_consumer_is_paused_resumed_and_removed_and_the_status_shows_it()
    {
        await StartAsync(queue => queue.PullConsumer("other"));
        await Queue.PublishAsync("m");

        await Queue.PauseAsync("work");
        Assert.Null(await Work.PollAsync());
        await Queue.RemoveConsumerAsync("other", skip: true);
        var status = await Queue.GetStatusAsync();
        await Queue.ResumeAsync("work");

        Assert.Equal((1, 1L, 10_000), (status.Depth, status.Accepted, status.Capacity));
        Assert.Equal([("work", true)], status.Consumers.Select(consumer => (consumer.Name, consumer.Paused)));
        Assert.NotNull(await Work.PollAsync());
        await AssertRefusedAsync(MqError.NotFound, Queue.PauseAsync("other"));
        await AssertRefusedAsync(MqError.NotFound, Queue.RemoveConsumerAsync("other"));
    }

    [Fact]
    public async Task The_audit_log_has_whole_entries_and_is_filtered_continued_and_followed()
    {
        await StartAsync();
        await Queue.PublishAsync(
            new Message("m")
            {
                Key = "k",
                Headers = new Dictionary<string, string> { ["h"] = "v" },
            }
        );
        await KillAsync(1);

        var all = await Queue.ReadAuditAsync().ToListAsync();

        var original = await _served.Embedded.ReadAuditAsync().ToListAsync();
        Assert.Equal(original.Select(WithoutContent), all.Select(WithoutContent));
        var content = all.Single(entry => entry.Event == "accepted").Content!;
        Assert.Equal(("m", "k", "v"), (content.Text, content.Key, content.Headers["h"]));
        Assert.Equal("at Line 1", all.Single(entry => entry.Event == "failed").Detail);
        Assert.Equal(["failed", "dead"], await EventsAsync(new() { ErrorsOnly = true }));
        Assert.Equal(["failed"], await EventsAsync(new() { ErrorsOnly = true, Consumer = "work" }));
        Assert.Equal(["dead"], await EventsAsync(new() { After = all[^2].Position }));
        Assert.Empty(await EventsAsync(new() { Since = all[^1].Time.AddSeconds(1).ToOffset(Hour) }));
        await AssertRefusedAsync(MqError.Invalid, EventsAsync(new() { After = "nonsense" }));

        using var cancellation = new CancellationTokenSource(MqProcess.Patience);
        var query = new AuditQuery { After = all[^1].Position, Follow = true };
        await using var follower = Queue.ReadAuditAsync(query, cancellation.Token).GetAsyncEnumerator();
        var next = follower.MoveNextAsync();
        var id = await Queue.PublishAsync("later");
        Assert.True(await next);
        Assert.Equal(id, follower.Current.Message);
        await cancellation.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => follower.MoveNextAsync().AsTask());
    }

    private static AuditEntry WithoutContent(AuditEntry entry) => entry with { Content = null };

    private async Task StartAsync(Action<QueueOptions>? queue = null)
    {
        _served = await ServedQueue.StartAsync(queue);
        Queue = isRemote ? _served.Remote : _served.Embedded;
    }

    private async Task KillAsync(int count)
    {
        var taken = await Work.DrainAsync(count);
        await Work.NackAsync(taken.Select(one => new Nack(one.Lease, "No.", Permanent: true) { Detail = "at Line 1" }));
    }

    private async Task<List<string>> EventsAsync(AuditQuery query) =>
        await Queue.ReadAuditAsync(query).Select(entry => entry.Event).ToListAsync();
}
