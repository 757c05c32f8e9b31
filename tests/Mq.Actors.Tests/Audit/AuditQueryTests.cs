using Xunit.Abstractions;

namespace Mq.Tests.Audit;

public class AuditQueryTests(ITestOutputHelper output) : QueueTest(output)
{
    private volatile bool _broken = true;

    [Fact]
    public async Task The_audit_log_can_be_read_by_consumer_time_errors_and_position()
    {
        await StartAsync(q => q.Consumer("a", FailWhileBroken).Consumer("b", Succeed, c => c.After("a")));
        await Queue.PublishAsync(new Message("bad"), new PublishOptions(WaitUntil.Processed));
        await PassAsync(TimeSpan.FromHours(1));
        _broken = false;
        await Queue.PublishAsync(new Message("good"), new PublishOptions(WaitUntil.Processed));
        async Task<string> Events(AuditQuery query) =>
            string.Join(" ", await Queue.ReadAuditAsync(query).Select(e => e.Event).ToListAsync());

        Assert.Equal("failed blocked dead", await Events(new() { ErrorsOnly = true }));
        Assert.Equal("registered blocked succeeded", await Events(new() { Consumer = "b" }));
        Assert.Equal("accepted succeeded succeeded completed", await Events(new() { Since = Time.GetUtcNow() }));
        Assert.Equal(
            "dead accepted succeeded succeeded completed",
            await Events(new() { After = (await SeenAsync("blocked")).Position })
        );
        await StopAsync();
        Assert.Equal(10, await MqStore.ReadAuditAsync(Folder, "q", new AuditQuery()).CountAsync());
    }

    private void FailWhileBroken(Delivery delivery)
    {
        if (_broken)
            FailForGood(delivery);
    }
}
