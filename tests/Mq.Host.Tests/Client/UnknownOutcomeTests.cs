using System.Net;
using Mq.Testing;
using static Mq.Host.Tests.Client.Refusals;

namespace Mq.Host.Tests.Client;

/// <summary>What the client does when answers are lost, and when the host is away.</summary>
public sealed class UnknownOutcomeTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(3)]
    public async Task A_batch_whose_answer_is_lost_is_repeated_and_stored_once_with_no_deduplication_key(int partitions)
    {
        await using var served = await ServedQueue.StartAsync(queue => queue.Partitions = partitions);
        served.Network.LoseAnswers("batches", count => count % 3 != 0);

        var producers = await Task.WhenAll(Enumerable.Range(0, 20).Select(ProduceAsync));

        var taken = await served.Embedded.Pull("work").DrainAsync(max: 1000);
        Assert.Equal(
            producers.SelectMany(published => published).OrderBy(one => one.Body),
            taken.Select(one => (Body: one.Message.Text, one.Id)).OrderBy(one => one.Body)
        );
        Assert.All(taken, one => Assert.Null(one.Message.DedupeKey));

        async Task<List<(string Body, MessageId Id)>> ProduceAsync(int producer)
        {
            var published = new List<(string, MessageId)>();
            for (var i = 0; i < 4; i++)
            {
                var message = new Message($"{producer}.{i}") { Key = producer % 2 == 0 ? $"{producer}.{i}" : null };
                published.Add((message.Text, await served.Remote.PublishAsync(message)));
            }
            return published;
        }
    }

    [Fact]
    public async Task A_proxys_bad_gateway_is_an_unknown_outcome_and_the_repeat_needs_no_room_or_matching_checkpoint()
    {
        await using var served = await ServedQueue.StartAsync(queue => queue.Capacity = 1);
        served.Network.Set("batches", async send =>
        {
            (await send()).Dispose();
            served.Network.Heal("batches");
            return new HttpResponseMessage(HttpStatusCode.BadGateway);
        });

        var checkpoint = new Checkpoint("source", "1") { Expected = "" };
        var receipts = await served.Remote.PublishBatchAsync([new("m")], TimeSpan.Zero, checkpoint);

        Assert.False(receipts.Single().Duplicate);
        Assert.Equal(["m"], await served.StoredAsync());
    }

    [Fact]
    public async Task A_refusal_that_follows_a_lost_answer_is_not_reported_as_nothing_stored()
    {
        await using var served = await ServedQueue.StartAsync();
        served.Network.Set("batches", async send =>
        {
            (await send()).Dispose();
            served.Network.Set("batches", _ => Task.FromResult(new HttpResponseMessage(HttpStatusCode.Unauthorized)));
            throw new IOException("The test lost the answer.");
        });

        await AssertRefusedAsync(MqError.OutcomeUnknown, served.Remote.PublishAsync("stored"));
        await AssertRefusedAsync(MqError.Denied, served.Remote.PublishAsync("refused"));

        Assert.Equal(["stored"], await served.StoredAsync());
    }

    [Fact]
    public async Task While_every_answer_is_lost_cancelling_or_running_out_of_time_is_an_unknown_outcome()
    {
        await using var served = await ServedQueue.StartAsync();
        using var cancellation = new CancellationTokenSource();
        var hasty = served.Connect(mq => mq.RetryTimeout = TimeSpan.FromMilliseconds(100))["q"];
        served.Network.LoseAnswers("batches", _ => true);

        var cancelled = served.Remote.PublishAsync("cancelled", cancellation.Token);
        await served.UntilStatusAsync("it is stored", status => status.Accepted == 1);
        await AssertRefusedAsync(MqError.Unavailable, served.Remote.TryPublishAsync("never sent"));
        await cancellation.CancelAsync();
        await AssertRefusedAsync(MqError.OutcomeUnknown, cancelled);
        await AssertRefusedAsync(MqError.OutcomeUnknown, hasty.PublishAsync("given up"));
        served.Network.Heal("batches");
        await hasty.PublishAsync("later");

        Assert.Equal(["cancelled", "given up", "later"], await served.StoredAsync());
    }

    [Fact]
    public async Task Behind_a_proxy_whose_host_is_away_publishes_that_were_never_sent_give_up_together()
    {
        await using var served = await ServedQueue.StartAsync();
        var queue = served.Connect(mq => mq.RetryTimeout = TimeSpan.FromMilliseconds(200))["q"];
        served.Network.Set("batches", _ => Task.FromResult(new HttpResponseMessage(HttpStatusCode.BadGateway)));

        // Each is so large that it needs a batch of its own.
        var publishes = Enumerable.Range(0, 10).Select(_ => queue.PublishAsync(new byte[300_000])).ToList();

        await AssertRefusedAsync(MqError.OutcomeUnknown, publishes[0]);
        await AssertRefusedAsync(MqError.Unavailable, publishes[^1]);
    }

    [Fact]
    public async Task A_publish_that_waits_until_processed_is_repeated_under_a_key_of_its_own()
    {
        await using var served = await ServedQueue.StartAsync();
        await using var worker = RunningWorker.Start(served, queue =>
            queue.Consumer("work", _ => Task.FromResult("done"))
        );
        served.Network.LoseAnswers("batches", count => count == 1);

        var receipt = await served.Remote.PublishAsync(new Message("m"), new(WaitUntil.Processed));

        Assert.Equal(
            (MessageState.Completed, false, "done"),
            (receipt.State, receipt.Duplicate, receipt.Results!["work"])
        );
        Assert.Equal(["m"], await served.StoredAsync());
        Assert.Equal(2, served.Network.Count("batches"));
    }

    [Fact]
    public async Task A_publish_that_waits_is_not_repeated_once_its_key_may_be_forgotten()
    {
        await using var served = await ServedQueue.StartAsync(queue =>
            queue.DedupeWindow = TimeSpan.FromMilliseconds(1)
        );
        served.Network.LoseAnswers("batches", count => count == 1);

        var publishing = served.Remote.PublishAsync(new Message("m"), new(WaitUntil.Received));
        await served.Embedded.Pull("work").TakeAsync();

        await AssertRefusedAsync(MqError.OutcomeUnknown, publishing);
        Assert.Equal(1, served.Network.Count("batches"));
    }

    [Fact]
    public async Task A_read_is_repeated_after_a_lost_answer_but_a_change_that_could_count_differently_is_not()
    {
        await using var served = await ServedQueue.StartAsync();
        await served.Remote.PublishAsync("m");
        served.Network.LoseAnswers("q", count => count == 1);
        served.Network.LoseAnswers("audit", count => count == 1);
        served.Network.LoseAnswers("purge", count => count == 1);

        Assert.Equal(1, (await served.Remote.GetStatusAsync()).Depth);
        Assert.Single(await served.Remote.ReadAuditAsync().ToListAsync(), entry => entry.Event == "accepted");
        await AssertRefusedAsync(MqError.OutcomeUnknown, served.Remote.PurgeAllAsync(pending: true));
    }

    [Fact]
    public async Task While_the_host_is_away_a_publish_waits_for_it_or_says_that_nothing_was_stored()
    {
        await using var served = await ServedQueue.StartAsync();
        var hasty = served.Connect(mq => mq.RetryTimeout = TimeSpan.FromMilliseconds(50))["q"];
        await served.StopAsync();

        var patient = served.Remote.PublishAsync("patient");
        await AssertRefusedAsync(MqError.Unavailable, served.Remote.TryPublishAsync("impatient"));
        var error = await AssertRefusedAsync(MqError.Unavailable, hasty.PublishAsync("hasty"));
        await served.RestartAsync();
        await patient;

        Assert.Contains($"No host answers at {served.Url}", error);
        Assert.DoesNotContain("--url", error);
        Assert.Equal(["patient"], await served.StoredAsync());
    }

    [Fact]
    public async Task Across_a_kill_of_the_host_each_message_is_stored_once_in_order_handled_and_followed()
    {
        await using var host = new HostProcess(
            "mq.queues.q { partitions = 2, consumers.work { type = pull, lease = 2s } }"
        )
        {
            Listen = $"http://127.0.0.1:{Ports.Free()}",
        };
        await host.StartAsync();
        var network = new FaultyNetwork();
        using var http = new HttpClient(network);
        var options = new MqClientOptions { Url = host.Url, RetryTimeout = MqProcess.Patience };
        await using var client = new MqClient(options.Queue("q", q => q.Consumer("work", _ => { })), http);
        var queue = client["q"];
        await using var worker = new RunningWorker(client);
        var bodies = Enumerable.Range(0, 1000).Select(number => $"{number % 100:00}:{number}").ToList();
        var following = AcceptedBodies(queue, new AuditQuery { Follow = true }).Take(bodies.Count).ToListAsync();

        // The host dies when it has stored a batch that the client knows nothing of, amid other requests.
        await Task.WhenAll(bodies[..500].Select(PublishAsync));
        var killed = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        network.Set("batches", async send =>
        {
            (await send()).Dispose();
            killed.TrySetResult();
            throw new IOException("The test lost the answer.");
        });
        var publishing = Task.WhenAll(bodies[500..].Select(PublishAsync));
        await killed.Task.WaitAsync(MqProcess.Patience);
        await host.KillAsync();
        network.Heal("batches");
        await host.StartAsync();
        await publishing;
        await queue.WaitUntilIdleAsync().WaitAsync(MqProcess.Patience);

        var stored = await AcceptedBodies(queue, new AuditQuery()).ToListAsync();
        Assert.Equal(bodies.OrderBy(body => body[..2]), stored.OrderBy(body => body[..2]));
        Assert.Equal(bodies.Order(), (await following.AsTask().WaitAsync(MqProcess.Patience)).Order());
        Assert.Equal(bodies.Count, (await queue.GetStatusAsync()).Completed);

        Task PublishAsync(string body) => queue.PublishAsync(new Message(body) { Key = body[..2] });
    }

    private static IAsyncEnumerable<string> AcceptedBodies(IMessageQueue queue, AuditQuery query) =>
        queue.ReadAuditAsync(query).Where(entry => entry.Event == "accepted").Select(entry => entry.Content!.Text);
}
