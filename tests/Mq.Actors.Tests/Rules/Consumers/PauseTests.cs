using Xunit.Abstractions;

namespace Mq.Tests;

public class PauseTests(ITestOutputHelper output) : QueueTest(output)
{
    private readonly Calls _calls = new();

    [Fact]
    public async Task A_paused_consumer_finishes_what_runs_and_starts_nothing_even_after_a_restart()
    {
        await StartAsync(q => q.Consumer("a", _calls.Handle));
        var ids = await Queue.PublishBatchAsync([new("1"), new("2")]);
        var running = await _calls.NextAsync();
        await Queue.PauseAsync("a");
        running.Succeed();
        await SeenAsync("completed", ids[0].Id);

        await StartAsync(q => q.Consumer("a", _calls.Handle));
        Assert.Equal(
            ("its consumer, which is paused", 0),
            ((await Queue.GetMessageAsync(ids[1].Id))!.Deliveries[0].WaitingFor, _calls.Waiting)
        );
        await Queue.ResumeAsync("a");

        Assert.Equal("2", await _calls.SucceedAsync());
        Assert.Equal(("a", "a"), ((await SeenAsync("paused")).Consumer, (await SeenAsync("resumed")).Consumer));
    }
}
