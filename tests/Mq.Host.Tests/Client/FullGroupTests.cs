using static Mq.Host.Tests.Client.Refusals;

namespace Mq.Host.Tests.Client;

/// <summary>The client gathers unrelated publishes into batches, and still one full group holds up no other.</summary>
public sealed class FullGroupTests
{
    private static readonly PublishOptions AtOnce = new(Timeout: TimeSpan.Zero);

    [Fact]
    public async Task Other_groups_pass_a_full_one_whose_publishes_and_keys_keep_their_order()
    {
        await using var served = await ServedQueue.StartAsync(queue => queue.GroupCapacity = 2);
        var held = Enumerable.Range(1, 6).Select(number => served.Remote.PublishAsync(Of($"a{number}"))).ToList();
        held.Add(served.Remote.PublishAsync(Of("a7") with { Key = "k" }));
        held.Add(served.Remote.PublishAsync(Of("c1") with { Key = "k" }));

        await Task.WhenAll(served.Remote.PublishAsync(Of("b1")), served.Remote.PublishAsync("none"))
            .WaitAsync(MqProcess.Patience);
        await served.Remote.PublishAsync(
            Of("b2"),
            new PublishOptions(WaitUntil.Processed, TimeSpan.FromMilliseconds(50))
        );

        Assert.Equal(["a1", "a2", "b1", "none", "b2"], await served.StoredAsync());
        await served.UntilStatusAsync("a publish waits in line", now => now.WaitingProducers == 1);
        var status = await served.Remote.GetStatusAsync();
        Assert.Equal(
            (2, "a", true),
            (status.GroupCapacity, status.LargestGroups![0].Name, status.LargestGroups[0].Full)
        );
        var work = served.Embedded.Pull("work");
        for (var left = held.Count + 3; left > 0; left--)
            await work.AckAsync(await work.TakeAsync().WaitAsync(MqProcess.Patience));
        await Task.WhenAll(held);
        Assert.Equal(["a3", "a4", "a5", "a6", "a7", "c1"], (await served.StoredAsync()).Skip(5));
    }

    [Fact]
    public async Task A_held_publish_can_time_out_or_be_cancelled_and_the_refusal_reaches_only_its_group()
    {
        await using var served = await ServedQueue.StartAsync(queue => queue.GroupCapacity = 1);
        await served.Remote.PublishAsync(Of("a1"));
        var refused = served.Remote.PublishAsync(Of("a2"), AtOnce);
        var other = served.Remote.PublishAsync(Of("b1"), AtOnce);
        Assert.StartsWith("Group 'a'", await AssertRefusedAsync(MqError.Full, refused));
        await other;

        using var cancellation = new CancellationTokenSource();
        var first = served.Remote.PublishAsync(Of("a3"));
        var cancelled = served.Remote.PublishAsync(Of("a4") with { Key = "k" }, cancellation.Token);
        var behindIt = served.Remote.PublishAsync(Of("c1") with { Key = "k" });
        var late = served.Remote.PublishAsync(Of("a5"), new PublishOptions(Timeout: TimeSpan.FromMilliseconds(50)));

        Assert.StartsWith("Group 'a'", await AssertRefusedAsync(MqError.Full, late));
        await cancellation.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => cancelled);
        await behindIt.WaitAsync(MqProcess.Patience);
        Assert.Equal(["a1", "b1", "c1"], await served.StoredAsync());
        await served.Embedded.PurgeAllAsync(pending: true);
        await first.WaitAsync(MqProcess.Patience);
    }

    [Fact]
    public async Task In_strict_order_no_publish_passes_a_full_groups()
    {
        await using var served = await ServedQueue.StartAsync(q => q.GroupCapacity = 1, work => work.StrictOrder());
        string[] bodies = ["a1", "a2", "b1", "b2", "c1", "c2", "d1", "a3", "e1"];
        var publishes = Array.ConvertAll(bodies, body => served.Remote.PublishAsync(Of(body)));
        await served.UntilStatusAsync("a publish waits in line", now => now.WaitingProducers > 0);

        var work = served.Embedded.Pull("work");
        foreach (var _ in bodies)
            await work.AckAsync(await work.TakeAsync().WaitAsync(MqProcess.Patience));

        await Task.WhenAll(publishes);
        Assert.Equal(bodies, await served.StoredAsync());
    }

    private static Message Of(string body) => new(body) { Group = body[..1] };
}
