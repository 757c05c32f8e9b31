using Xunit.Abstractions;

namespace Mq.Tests;

public class OrderingTests(ITestOutputHelper output) : QueueTest(output)
{
    private readonly Calls _calls = new();

    [Fact]
    public async Task A_higher_priority_overtakes_all_that_has_not_started()
    {
        await StartAsync(q => q.Consumer("a", _calls.Handle));
        await Queue.PublishBatchAsync([new("running"), new("low1"), new("low2")]);
        var running = await _calls.NextAsync();
        await Queue.PublishAsync(new Message("mid") { Priority = 5 });
        await Queue.PublishAsync(new Message("high") { Priority = 9 });
        var status = await StatusAsync("a");

        running.Succeed();

        Assert.Equal((1, 4, "high mid low1 low2"), (status.Running, status.Ready, await _calls.SucceedAsync(4)));
    }

    [Theory]
    [InlineData(false, "other", "first second")]
    [InlineData(true, "", "first second other")]
    public async Task One_key_goes_one_at_a_time_whatever_its_retries_and_priorities(
        bool strict,
        string meanwhile,
        string afterwards
    )
    {
        await StartAsync(q => q.Consumer("a", _calls.Handle, c => c.Concurrency(8)).Tap(() => q.StrictOrder = strict));
        await Queue.PublishAsync(new Message("first") { Key = "k" });
        (await _calls.NextAsync()).Fail();
        await SeenAsync("failed");
        await Queue.PublishBatchAsync([new("second") { Key = "k", Priority = 9 }, new("other") { Key = "j" }]);

        Assert.Equal(meanwhile, await _calls.SucceedAsync(strict ? 0 : 1));
        Assert.Equal(strict ? 2 : 1, (await StatusAsync("a")).Waiting);
        await PassAsync(TimeSpan.FromSeconds(2));

        Assert.Equal(afterwards, await _calls.SucceedAsync(strict ? 3 : 2));
    }

    [Fact]
    public async Task A_delay_of_a_year_ends_on_time_across_a_restart()
    {
        await StartAsync(q => q.Consumer("a", _calls.Handle));
        var id = await Queue.PublishAsync(new Message("m") { Delay = TimeSpan.FromDays(365) });
        await StopAsync();
        Time.Advance(TimeSpan.FromDays(364));

        await StartAsync(q => q.Consumer("a", _calls.Handle));
        await PassAsync(TimeSpan.FromDays(1) - TimeSpan.FromSeconds(1));
        Assert.Equal("its delay", (await Queue.GetMessageAsync(id))!.Deliveries[0].WaitingFor);
        Time.Advance(TimeSpan.FromSeconds(1));

        Assert.Equal("m", await _calls.SucceedAsync());
    }
}
