using Xunit.Abstractions;

namespace Mq.Tests;

public sealed class SeveralFiltersTests(ITestOutputHelper output) : QueueTest(output)
{
    [Fact]
    public async Task A_message_must_match_every_filter_of_a_consumer()
    {
        await StartAsync(q =>
            q.Consumer("merged", Succeed, c => c.Filter(new() { StartsWith = "a" }).Filter(new() { Contains = "b" }))
                .Consumer("both", Succeed, c => c.Filter(new() { Contains = "a" }).Filter(new() { Contains = "b" }))
        );

        var receipts = await Queue.PublishBatchAsync([new("a"), new("b"), new("ab")]);

        await Queue.WaitUntilIdleAsync().WaitAsync(Patience);
        Assert.Equal(
            ["merged:skipped both:skipped", "merged:skipped both:skipped", "merged:succeeded both:succeeded"],
            await Task.WhenAll(receipts.Select(receipt => StatesAsync(receipt.Id)))
        );
    }
}
