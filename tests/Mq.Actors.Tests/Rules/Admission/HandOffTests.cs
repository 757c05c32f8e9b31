using Xunit.Abstractions;

namespace Mq.Tests;

public class HandOffTests(ITestOutputHelper output) : QueueTest(output, "akka.loglevel = OFF")
{
    private readonly Calls _calls = new();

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
}
