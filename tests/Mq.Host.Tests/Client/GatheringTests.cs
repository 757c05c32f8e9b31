using System.Diagnostics;
using static Mq.Host.Tests.Client.Refusals;

namespace Mq.Host.Tests.Client;

/// <summary>How the client makes batches of concurrent publishes.</summary>
public sealed class GatheringTests
{
    [Fact]
    public async Task What_is_published_during_a_request_goes_in_one_batch_and_each_message_keeps_its_id_and_trace()
    {
        await using var served = await ServedQueue.StartAsync();
        var answers = served.Network.HoldAnswers("batches");
        var first = served.Remote.PublishAsync("first");
        await answers.First;

        var publishes = Enumerable.Range(0, 500).Select(PublishInOwnTraceAsync).ToList();
        answers.Release();
        var published = await Task.WhenAll(publishes);
        await first;

        var taken = await served.Embedded.Pull("work").DrainAsync(max: 1000);
        Assert.Equal(
            published,
            taken.Skip(1).Select(one => (one.Id, one.Message.Text, one.Message.TraceContext.TraceId))
        );
        Assert.Equal((2, 1), (served.Network.Count("batches"), served.Network.Count("limits")));

        async Task<(MessageId, string, ActivityTraceId)> PublishInOwnTraceAsync(int number)
        {
            using var activity = number % 2 == 0 ? new Activity("request").Start() : null;
            return (await served.Remote.PublishAsync($"{number}"), $"{number}", activity?.TraceId ?? default);
        }
    }

    [Fact]
    public async Task A_message_that_only_the_host_can_refuse_fails_alone_and_the_others_keep_their_order()
    {
        await using var served = await ServedQueue.StartAsync(queue => queue.Type<OrderPlaced>("placed"));
        var client = served.Connect(mq =>
            mq.Queue("q", q => q.Type<OrderPlaced>("placed").Type<OrderCancelled>("new"))
        );
        var numbers = Enumerable.Range(0, 100).ToList();

        var publishes = numbers.ConvertAll(number =>
            client["q"].PublishAsync<object>(number == 37 ? new OrderCancelled(number) : new OrderPlaced(number))
        );

        Assert.Contains("'new' is not declared", await AssertRefusedAsync(MqError.Invalid, publishes[37]));
        await Task.WhenAll(publishes.Except([publishes[37]]));
        Assert.Equal(numbers.Except([37]).Select(number => $$"""{"number":{{number}}}"""), await served.StoredAsync());
    }

    [Fact]
    public async Task A_publish_that_is_cancelled_while_its_request_is_on_its_way_is_still_reported_as_stored()
    {
        await using var served = await ServedQueue.StartAsync();
        using var cancellation = new CancellationTokenSource();
        var answers = served.Network.HoldAnswers("batches");
        var sent = served.Remote.PublishAsync("sent", cancellation.Token);
        await answers.First;
        var unsent = served.Remote.PublishAsync("unsent", cancellation.Token);
        var noWaitForRoom = served.Remote.TryPublishAsync("no wait for room");

        await cancellation.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => unsent);
        answers.Release();

        Assert.NotNull(await served.Embedded.GetMessageAsync(await sent));
        Assert.NotNull(await noWaitForRoom);
        Assert.Equal(["sent", "no wait for room"], await served.StoredAsync());
    }

    [Fact]
    public async Task Many_publishes_pass_in_order_through_a_queue_that_is_far_too_small_for_them()
    {
        await using var served = await ServedQueue.StartAsync(queue => queue.Capacity = 8);
        var bodies = Enumerable.Range(0, 100).Select(number => $"{number}").ToList();

        var publishing = Task.WhenAll(bodies.Select(body => served.Remote.PublishAsync(body)));
        await served.UntilStatusAsync("it is full", status => status is { Depth: 8, WaitingProducers: 1 });
        await using var worker = RunningWorker.Start(served, queue => queue.Consumer("work", _ => { }));
        await publishing;

        Assert.Equal(bodies, await served.StoredAsync());
    }

    [Fact]
    public async Task The_client_follows_a_host_that_starts_again_with_other_limits()
    {
        await using var served = await ServedQueue.StartAsync(queue => queue.MaxMessageSize = 2);
        await AssertRefusedAsync(MqError.TooLarge, served.Remote.PublishAsync("long"));
        await served.Remote.PublishAsync("ok");

        await served.RestartAsync(queue => queue.Capacity = 4);
        var ids = await Task.WhenAll(Enumerable.Range(0, 50).Select(_ => served.Remote.TryPublishAsync("long")));

        Assert.Equal(3, ids.Count(id => id is not null));
    }

    [Fact]
    public async Task Messages_with_no_key_are_spread_over_the_partitions()
    {
        await using var served = await ServedQueue.StartAsync(queue => queue.Partitions = 4);

        var ids = await Task.WhenAll(Enumerable.Range(0, 40).Select(_ => served.Remote.PublishAsync("m")));

        Assert.Equal([10, 10, 10, 10], ids.CountBy(id => id.Partition).Select(partition => partition.Value));
    }

    [Fact]
    public async Task A_publish_beyond_the_clients_memory_is_refused_and_the_memory_is_free_again_afterwards()
    {
        await using var served = await ServedQueue.StartAsync();
        var queue = served.Connect(mq => mq.MaxPendingBytes = 25_000)["q"];
        var body = new string('x', 10_000);
        var answers = served.Network.HoldAnswers("batches");

        Task[] admitted = [queue.PublishAsync(body), queue.PublishAsync(body)];
        Assert.Contains("MaxPendingBytes", await AssertRefusedAsync(MqError.Full, queue.PublishAsync(body)));
        answers.Release();
        await Task.WhenAll(admitted);
        await queue.PublishAsync(body + body + body);

        Assert.Equal(3, (await served.StoredAsync()).Count);
    }

    [Fact]
    public async Task Disposing_sends_what_is_pending_and_refuses_what_comes_later()
    {
        await using var served = await ServedQueue.StartAsync();
        var client = new MqClient(served.Url);
        var pending = Enumerable.Range(0, 100).Select(_ => client["q"].PublishAsync("m")).ToList();

        await client.DisposeAsync();

        Assert.Equal(100, (await served.StoredAsync()).Count);
        await Task.WhenAll(pending);
        Assert.Contains("disposed", await AssertRefusedAsync(MqError.Unavailable, client["q"].PublishAsync("late")));
        await AssertRefusedAsync(MqError.Unavailable, client["other"].PublishAsync("late"));
        await AssertRefusedAsync(MqError.Unavailable, client["q"].GetStatusAsync());
    }
}
