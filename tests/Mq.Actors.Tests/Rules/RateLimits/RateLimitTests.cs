using Xunit.Abstractions;

namespace Mq.Tests;

public class RateLimitTests(ITestOutputHelper output) : QueueTest(output)
{
    [Fact]
    public async Task A_rate_limit_spaces_starts_and_an_idle_time_earns_no_burst()
    {
        await StartAsync(q => q.Consumer("a", Succeed, c => c.Concurrency(10).Rate(2, TimeSpan.FromSeconds(1))));
        await PassAsync(TimeSpan.FromMinutes(1));
        var start = Time.GetUtcNow();
        await Queue.PublishBatchAsync([new("1"), new("2"), new("3")]);

        for (var i = 0; i < 3; i++)
        {
            Assert.Equal(start.AddMilliseconds(500 * i), (await SeenAsync("succeeded", times: i + 1)).Started);
            Assert.Equal(2 - i, (await StatusAsync("a")).Ready);
            await PassAsync(TimeSpan.FromMilliseconds(500));
        }
    }
}
