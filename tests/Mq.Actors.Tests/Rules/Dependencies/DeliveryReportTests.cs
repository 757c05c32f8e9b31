using Xunit.Abstractions;

namespace Mq.Tests;

public sealed class DeliveryReportTests(ITestOutputHelper output) : QueueTest(output)
{
    [Fact]
    public async Task A_report_has_the_graph_and_the_start_of_what_runs_and_equals_a_later_one_that_says_the_same()
    {
        var calls = new Calls();
        await StartAsync(q =>
            q.Consumer("handler", calls.Handle)
                .PullConsumer("worker")
                .PullConsumer("last", c => c.After("handler", "worker").RunOn(RunOn.Any))
        );
        var id = await Queue.PublishAsync("m");
        await calls.NextAsync();
        var start = Time.GetUtcNow();
        await PassAsync(TimeSpan.FromSeconds(1));
        await Queue.Pull("worker").TakeAsync();

        var deliveries = (await Queue.GetMessageAsync(id))!.Deliveries;

        Assert.Equal([start, start.AddSeconds(1), null], deliveries.Select(delivery => delivery.Started));
        Assert.Equal(["handler", "worker"], deliveries[2].After);
        Assert.Equal(RunOn.Any, deliveries[2].RunOn);
        Assert.True(deliveries.SequenceEqual((await Queue.GetMessageAsync(id))!.Deliveries));
    }
}
