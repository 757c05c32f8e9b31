using Xunit.Abstractions;

namespace Mq.Tests;

public class DedupeWaitTests(ITestOutputHelper output) : QueueTest(output, "akka.loglevel = OFF")
{
    [Fact]
    public async Task A_publish_that_waits_for_a_de_duplication_key_holds_up_only_its_own_order()
    {
        await StartAsync(q => q.PullConsumer("a").Tap(() => q.MaxDedupeKeys = 1));
        await Queue.PublishAsync(new Message("first") { DedupeKey = "1" });
        var waiting = Queue.PublishAsync(new Message("waiting") { DedupeKey = "2", Key = "k" });
        var behind = Queue.PublishAsync(new Message("behind") { Key = "k" });

        Assert.NotNull(await Queue.TryPublishAsync(new Message("passes") { Key = "other" }));

        await PassAsync(TimeSpan.FromMinutes(10));
        await Task.WhenAll(waiting, behind).WaitAsync(Patience);
        Assert.Equal(
            "first passes waiting behind",
            string.Join(" ", await Queue.ReadAuditAsync().Select(e => e.Content?.Text).OfType<string>().ToListAsync())
        );
    }

    [Fact]
    public async Task One_that_waited_only_for_its_order_goes_on_when_the_one_before_it_gives_up()
    {
        await StartAsync(q => q.PullConsumer("a").Tap(() => q.MaxDedupeKeys = 1));
        await Queue.PublishAsync(new Message("first") { DedupeKey = "1" });
        var unrelated = Queue.PublishAsync(new Message("unrelated") { DedupeKey = "2", Key = "other" });
        var givesUp = Queue.TryPublishAsync(
            new Message("gives up") { DedupeKey = "3", Key = "k" },
            TimeSpan.FromSeconds(1)
        );
        var behind = Queue.PublishAsync(new Message("behind") { Key = "k" });

        await PassAsync(TimeSpan.FromSeconds(1));

        await behind.WaitAsync(Patience);
        Assert.Equal((null, false), (await givesUp, unrelated.IsCompleted));
    }
}
