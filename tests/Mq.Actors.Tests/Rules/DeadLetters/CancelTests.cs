using Xunit.Abstractions;

namespace Mq.Tests;

public class CancelTests(ITestOutputHelper output) : QueueTest(output)
{
    private readonly Calls _calls = new();

    [Fact]
    public async Task Cancelling_interrupts_a_running_handler_and_keeps_a_waiting_one_from_starting()
    {
        await StartAsync(q => q.Consumer("a", _calls.Handle).Consumer("b", Succeed, c => c.After("a")));
        var ids = await Queue.PublishBatchAsync([new("1"), new("2"), new("3")]);
        var running = await _calls.NextAsync();

        Assert.Equal(
            (true, true, false),
            (await Queue.CancelAsync(ids[1].Id), await Queue.CancelAsync(ids[0].Id), await Queue.CancelAsync(ids[0].Id))
        );

        await Assert.ThrowsAsync<TaskCanceledException>(() => Task.Delay(Patience, running.Delivery.CancellationToken));
        Assert.Equal("3", await _calls.SucceedAsync());
        Assert.Equal(
            (MessageState.Cancelled, "a:cancelled b:cancelled"),
            ((await Queue.GetMessageAsync(ids[0].Id))!.State, await StatesAsync(ids[0].Id))
        );
    }
}
