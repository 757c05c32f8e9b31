using Xunit.Abstractions;

namespace Mq.Tests;

public class PublishingTests(ITestOutputHelper output) : QueueTest(output)
{
    private static readonly TimeSpan Second = TimeSpan.FromSeconds(1);

    private PullConsumer Worker => Queue.Pull("w");

    [Fact]
    public async Task Producers_wait_in_arrival_order_and_single_publishes_do_not_starve_a_batch()
    {
        await StartAsync(2);
        await Queue.PublishBatchAsync([new("1"), new("2")]);
        Task[] waiting =
        [
            Queue.PublishBatchAsync([new("3"), new("4")]),
            Queue.PublishAsync("5"),
            Queue.PublishAsync("6"),
        ];

        Assert.Equal("1", await FinishAsync(1));
        Assert.Null(await Queue.TryPublishAsync("pushes in"));
        var status = await Queue.GetStatusAsync();
        Assert.Equal((1, 1, 3), (status.Depth, status.Remaining, status.WaitingProducers));

        Assert.Equal("2 3 4 5 6", await FinishAsync(5));
        await Task.WhenAll(waiting);
    }

    [Fact]
    public async Task A_timed_wait_ends_at_its_timeout_and_not_before()
    {
        await StartAsync(1);
        await Queue.PublishAsync("1");
        var offer = Queue.TryPublishAsync("2", Second);

        await PassAsync(Second - TimeSpan.FromMilliseconds(1));
        Assert.Equal(1, (await Queue.GetStatusAsync()).WaitingProducers);
        Time.Advance(TimeSpan.FromMilliseconds(1));

        Assert.Null(await offer.WaitAsync(Patience));
        Assert.Equal(1, (await Queue.GetStatusAsync()).Accepted);
    }

    [Fact]
    public async Task When_timeouts_and_cancellations_race_admission_exactly_the_accepted_are_delivered()
    {
        var (delivered, depth) = (new List<string>(), 0);
        await StartAsync(
            q => q.Consumer("a", d => delivered.Add(d.Message.Text)).Tap(() => q.Capacity = 4),
            options => options.Time = TimeProvider.System
        );

        var accepted = await Task.WhenAll(
            Enumerable
                .Range(0, 16)
                .Select(producer =>
                    Task.Run(async () =>
                    {
                        var (random, own) = (new Random(producer), new List<string>());
                        for (var i = 0; i < 60; i++)
                        {
                            using var cancel = new CancellationTokenSource(random.Next(8));
                            string[] bodies =
                            [
                                .. Enumerable.Range(0, random.Next(1, 4)).Select(n => $"{producer}.{i}.{n}"),
                            ];
                            var publish = Queue.PublishBatchAsync(
                                bodies.Select(b => new Message(b)),
                                TimeSpan.FromMilliseconds(random.Next(8)),
                                null,
                                cancel.Token
                            );
                            if (
                                await Record.ExceptionAsync(() => publish)
                                is not (MqException { Error: MqError.Full } or OperationCanceledException)
                            )
                                own.AddRange(bodies.Zip(await publish, (body, _) => body));
                        }
                        return own;
                    })
                )
        );
        await Queue.PublishAsync(new Message("last"), new PublishOptions(WaitUntil.Processed));

        Assert.Equal(accepted.SelectMany(own => own).Append("last").Order(), delivered.Order());
        await foreach (var entry in Queue.ReadAuditAsync())
            Assert.InRange(
                depth += entry.Event switch
                {
                    "accepted" => 1,
                    "completed" => -1,
                    _ => 0,
                },
                0,
                4
            );
    }

    [Fact]
    public async Task Waiting_until_received_withdraws_on_timeout_and_releases_the_dedupe_key()
    {
        await StartAsync(10);
        var message = new Message("m") { DedupeKey = "once" };
        await RefusedAsync(MqError.NotReceived, Queue.PublishAsync(message, new(WaitUntil.Received, TimeSpan.Zero)));
        var transfer = Queue.PublishAsync(message, new(WaitUntil.Received, Second));
        await RefusedAsync(MqError.Conflict, Queue.PublishAsync(message));
        await PassAsync(Second);
        await RefusedAsync(MqError.NotReceived, transfer);

        await StartAsync(10);
        Assert.Null(await Worker.PollAsync());
        var take = Worker.TakeAsync();
        var receipt = await Queue.PublishAsync(message, new(WaitUntil.Received, TimeSpan.Zero));

        Assert.Equal((false, (await take).Id), (receipt.Duplicate, receipt.Id));
    }

    [Fact]
    public async Task Waiting_until_processed_returns_results_and_on_timeout_leaves_the_message()
    {
        await StartAsync(10);
        var message = new Message("m") { DedupeKey = "once" };
        var impatient = Queue.PublishAsync(message, new(WaitUntil.Processed, Second));
        await PassAsync(Second);
        Assert.Equal(MessageState.Pending, (await impatient).State);

        var patient = Queue.PublishAsync(message, new(WaitUntil.Processed));
        await Worker.AckAsync(await Worker.TakeAsync(), "done");
        var late = await Queue.PublishAsync(message, new(WaitUntil.Processed));

        Assert.All([await patient, late], r =>
            Assert.Equal((true, MessageState.Completed, "done"), (r.Duplicate, r.State, r.Results!["w"]))
        );
    }

    [Fact]
    public async Task Capacity_zero_admits_a_message_only_when_a_worker_waits_for_it()
    {
        await StartAsync(0);
        Assert.Null(await Queue.TryPublishAsync("nobody waits"));
        await RefusedAsync(MqError.TooLarge, Queue.PublishBatchAsync([new("1"), new("2")]));
        await RefusedAsync(MqError.Invalid, Queue.PublishAsync(new Message("later") { Delay = Second }));

        var (first, second) = (Queue.PublishAsync("1"), Queue.PublishAsync("2"));
        var taken = Assert.Single(await Worker.DrainAsync(10));

        Assert.Equal((await first, 1), (taken.Id, (await Queue.GetStatusAsync()).WaitingProducers));
        Assert.Equal((await Worker.TakeAsync()).Id, await second);
    }

    [Fact]
    public async Task An_unbounded_queue_is_held_by_max_bytes_and_its_line_by_max_waiting()
    {
        await StartAsync(q => q.PullConsumer("w").Tap(() => (q.Capacity, q.MaxBytes, q.MaxWaiting) = (null, 10, 1)));
        await Queue.PublishAsync("123456");
        var waiting = Queue.PublishAsync("7890a");

        Assert.Contains("max-waiting", (await RefusedAsync(MqError.Full, Queue.PublishAsync("x"))).Message);
        await RefusedAsync(MqError.TooLarge, Queue.PublishAsync("12345678901"));
        await FinishAsync(1);
        await waiting;
        Assert.Equal((null, 5), ((await Queue.GetStatusAsync()).Remaining, (await Queue.GetStatusAsync()).Bytes));
    }

    [Fact]
    public async Task A_batch_with_one_bad_message_stores_nothing_and_a_good_one_commits_its_checkpoint()
    {
        await StartAsync(10);
        await RefusedAsync(
            MqError.Invalid,
            Queue.PublishBatchAsync([new("1"), new("")], checkpoint: new("file", "lost"))
        );
        await RefusedAsync(MqError.TooLarge, Queue.PublishAsync(new byte[(1 << 20) + 1]));
        await RefusedAsync(MqError.Invalid, Queue.PublishAsync(new Message("m") { Key = "half \uD83D" }));
        await Queue.PublishBatchAsync([new("1"), new("2")], checkpoint: new("file", "2"));

        await StartAsync(10);

        Assert.Equal(("2", 2), (await Queue.GetCheckpointAsync("file"), (await Queue.GetStatusAsync()).Accepted));
    }

    [Fact]
    public async Task A_duplicate_returns_the_first_id_through_a_restart_and_a_full_queue_until_the_window_ends()
    {
        await StartAsync(2);
        var message = new Message("m") { DedupeKey = "once" };
        var receipts = await Queue.PublishBatchAsync([message, message]);
        Assert.NotEqual(receipts[0].Id, await Queue.PublishAsync(message with { Key = "other" }));

        await StartAsync(2);
        Assert.Equal(
            (receipts[0].Id, true, receipts[0].Id),
            (receipts[1].Id, receipts[1].Duplicate, await Queue.TryPublishAsync(message))
        );
        await FinishAsync(1);
        await PassAsync(TimeSpan.FromMinutes(10));

        Assert.NotEqual(receipts[0].Id, await Queue.PublishAsync(message));
    }

    [Fact]
    public async Task A_handler_that_publishes_into_its_own_full_queue_is_told_at_once()
    {
        var errors = new List<MqError>();
        await StartAsync(q =>
            q.Consumer("a", async _ =>
                {
                    await Task.Yield();
                    errors.Add((await Assert.ThrowsAsync<MqException>(() => Queue.PublishAsync("again"))).Error);
                    errors.Add(
                        (
                            await Assert.ThrowsAsync<MqException>(() =>
                                Queue.PublishAsync(new Message("again"), new PublishOptions(WaitUntil.Processed))
                            )
                        ).Error
                    );
                })
                .Tap(() => q.Capacity = 1)
        );

        await Queue.PublishAsync(new Message("m"), new PublishOptions(WaitUntil.Processed)).WaitAsync(Patience);

        Assert.Equal([MqError.Full, MqError.Invalid], errors);
    }

    private Task StartAsync(int capacity) => StartAsync(q => q.PullConsumer("w").Tap(() => q.Capacity = capacity));

    private async Task<string> FinishAsync(int count)
    {
        var bodies = new List<string>();
        await foreach (var delivery in Worker.ReadAllAsync().Take(count))
        {
            bodies.Add(delivery.Message.Text);
            Assert.True(await Worker.AckAsync(delivery));
        }
        return string.Join(" ", bodies);
    }
}
