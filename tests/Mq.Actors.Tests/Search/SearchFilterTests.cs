using Xunit.Abstractions;

namespace Mq.Tests.Search;

public class SearchFilterTests(ITestOutputHelper output) : QueueTest(output)
{
    private static readonly TimeSpan Hour = TimeSpan.FromHours(1);

    [Theory]
    [InlineData(MessageState.Pending, "waiting")]
    [InlineData(MessageState.Completed, "completed")]
    [InlineData(MessageState.Dead, "dead")]
    [InlineData(MessageState.Cancelled, "cancelled")]
    [InlineData(null, "waiting cancelled discarded dead completed")]
    public async Task Messages_are_found_by_state_with_the_newest_first(MessageState? state, string expected)
    {
        await StartAsync(q => q.PullConsumer("a", c => c.Retry(attempts: 1)));
        await Queue.PublishAsync("completed");
        await Queue.Pull("a").AckAsync(await Queue.Pull("a").TakeAsync());
        await DeadLetterAsync("dead", "no");
        await Queue.PurgeAsync([await DeadLetterAsync("discarded", "no")]);
        await Queue.CancelAsync(await Queue.PublishAsync("cancelled"));
        await Queue.PublishAsync("waiting");

        Assert.Equal(expected, await FindAsync(new() { State = state }));
    }

    [Fact]
    public async Task Each_count_of_a_consumer_has_a_condition_that_finds_its_messages()
    {
        await StartAsync(q =>
            q.PullConsumer("a", c => c.Retry(attempts: 2, backoff: Hour, maxBackoff: Hour))
                .PullConsumer("b", c => c.After("a").Filter(new() { Contains = "ed" }))
                .SignalConsumer("approve", c => c.Filter(new() { StartsWith = "ready" }))
        );
        var worker = Queue.Pull("a");
        await Queue.PublishAsync("succeeded");
        await worker.AckAsync(await worker.TakeAsync());
        await DeadLetterAsync("failed", "no");
        await Queue.PublishAsync("retrying");
        await worker.NackAsync([new Nack((await worker.TakeAsync()).Lease, "busy")]);
        await Queue.PublishAsync(new Message("running") { Key = "k" });
        await worker.TakeAsync();
        await Queue.PublishAsync(new Message("behind") { Key = "k" });
        await Queue.PublishAsync(new Message("delayed") { Delay = Hour, Key = "later" });
        await Queue.PublishAsync(new Message("next") { Key = "later" });
        await Queue.PublishAsync("ready");

        Assert.Equal("ready next delayed behind running retrying failed", await FindAsync(new() { Consumer = "a" }));
        Assert.Equal("ready next delayed behind running retrying", await AtAsync("a", DeliveryCondition.Pending));
        Assert.Equal("ready behind retrying", await AtAsync("a", DeliveryCondition.Backlog));
        Assert.Equal(3, Backlog.Of(await StatusAsync("a")).Deliveries);
        Assert.Equal("next delayed behind", await AtAsync("a", DeliveryCondition.Waiting));
        Assert.Equal("delayed", await AtAsync("a", DeliveryCondition.Delayed));
        Assert.Equal("ready", await AtAsync("a", DeliveryCondition.Ready));
        Assert.Equal("running", await AtAsync("a", DeliveryCondition.Running));
        Assert.Equal("retrying", await AtAsync("a", DeliveryCondition.Retrying));
        Assert.Equal("retrying", await AtAsync("a", DeliveryCondition.Retried));
        Assert.Equal("succeeded", await AtAsync("a", DeliveryCondition.Succeeded));
        Assert.Equal("failed", await AtAsync("a", DeliveryCondition.Failed));
        Assert.Equal("failed", await AtAsync("b", DeliveryCondition.Blocked));
        Assert.Equal("ready next behind running retrying", await AtAsync("b", DeliveryCondition.Skipped));
        Assert.Equal("ready", await AtAsync(null, DeliveryCondition.AwaitingSignal));
        Assert.Equal("", await FindAsync(new() { Consumer = "nobody" }));
        Assert.Equal("retrying", await FindAsync(new() { Delivery = DeliveryCondition.Retrying, Error = "busy" }));
        Assert.Equal("", await FindAsync(new() { Error = "busy" }));
    }

    [Fact]
    public async Task A_retry_from_before_a_rename_is_found_under_the_new_name()
    {
        await StartAsync(q => q.PullConsumer("pay", c => c.Retry(backoff: Hour, maxBackoff: Hour)));
        await Queue.PublishAsync("m");
        await Queue.Pull("pay").NackAsync([new Nack((await Queue.Pull("pay").TakeAsync()).Lease, "busy")]);

        await StartAsync(q => q.PullConsumer("charge", c => c.Formerly("pay")));

        Assert.Equal("m", await AtAsync("charge", DeliveryCondition.Retried));
    }

    [Fact]
    public async Task The_backlog_of_an_absent_consumer_is_found()
    {
        await StartAsync(q => q.Consumer("a", Succeed).Consumer("b", Succeed));
        await Queue.PauseAsync("b");
        await SeenAsync("succeeded", await Queue.PublishAsync("m"));

        await StartAsync(q => q.Consumer("a", Succeed));

        Assert.Equal(1, Backlog.Of(await StatusAsync("b")).Deliveries);
        Assert.Equal("m", await AtAsync("b", DeliveryCondition.Backlog));
    }

    [Fact]
    public async Task An_error_finds_the_dead_letters_of_its_shape()
    {
        await StartAsync(q => q.PullConsumer("a", c => c.Retry(attempts: 1)));
        await DeadLetterAsync("one", "card 1 has expired");
        await DeadLetterAsync("two", "card 2 was stolen");
        await DeadLetterAsync("three", "card 33 has expired");

        Assert.Equal("three one", await FindAsync(new() { Error = "card 7 has expired" }));
        Assert.Equal("three one", await FindAsync(new() { Error = "card # has expired", Consumer = "a" }));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Content_is_matched_alike_in_unfinished_and_ended_messages(bool ended)
    {
        await StartAsync(q => q.PullConsumer("a"));
        var headers = new Dictionary<string, string> { ["Region"] = "eu", ["Tier"] = "a:b" };
        var start = Time.GetUtcNow();
        await Queue.PublishAsync(new Message("""{"name":"Zo\u00eb\n\ud83d\ude00"}""") { Key = "k", Group = "g" });
        await PassAsync(Hour);
        await Queue.PublishAsync(new Message(@"100%_C:\new'--") { Key = "K", Headers = headers });
        await PassAsync(Hour);
        await Queue.PublishAsync(new Message([0xFF, 0xFE, .. "Kettle"u8]) { Group = "g" });
        if (ended)
            await Queue.PurgeAllAsync(pending: true);

        Assert.Equal([1], await NumbersAsync(new() { Key = "k" }));
        Assert.Equal([3, 1], await NumbersAsync(new() { Group = "g" }));
        Assert.Equal([1], await NumbersAsync(new() { Group = "g", Key = "k" }));
        Assert.Equal([2], await NumbersAsync(new() { Headers = new Dictionary<string, string> { ["region"] = "eu" } }));
        Assert.Empty(
            await NumbersAsync(new() { Headers = new Dictionary<string, string>(headers) { ["Tier"] = "a" } })
        );
        Assert.Equal([1], await NumbersAsync(new() { Contains = "ZOË\n😀" }));
        Assert.Equal([2], await NumbersAsync(new() { Contains = @"%_c:\new'" }));
        Assert.Equal([2], await NumbersAsync(new() { Contains = "%" }));
        Assert.Equal([3], await NumbersAsync(new() { Contains = "kettle" }));
        Assert.Equal([3, 2], await NumbersAsync(new() { Since = start + Hour }));
        Assert.Equal([1], await NumbersAsync(new() { Until = start + Hour }));
    }

    [Fact]
    public async Task A_bad_search_is_refused_by_the_name_of_its_fault()
    {
        await StartAsync(q => q.PullConsumer("a"));
        var now = Time.GetUtcNow();
        (string Name, MessageQuery Query, PageOptions? Page)[] cases =
        [
            ("state", new() { State = (MessageState)9 }, null),
            ("delivery", new() { Delivery = (DeliveryCondition)99 }, null),
            ("key", new() { Key = "" }, null),
            ("contains", new() { Contains = "\ud800" }, null),
            ("error", new() { Error = new string('x', 2001) }, null),
            ("since", new() { Since = now, Until = now }, null),
            ("max", new(), new() { Max = 0 }),
            ("after", new(), new() { After = "1.2" }),
            ("after", new(), new() { After = "-1" }),
        ];

        foreach (var (name, query, page) in cases)
            Assert.StartsWith(name, (await RefusedAsync(MqError.Invalid, Queue.FindAsync(query, page))).Message);
    }

    [Fact]
    public async Task What_was_found_can_be_cancelled_at_once_across_partitions()
    {
        await StartAsync(q => q.PullConsumer("a").Tap(() => q.Partitions = 3));
        for (var i = 0; i < 9; i++)
            await Queue.PublishAsync(i < 7 ? "spam" : "order");
        var found = await Queue.FindIdsAsync(new() { Contains = "spam" });

        Assert.Equal(7, await Queue.CancelAsync([.. found.Items, found.Items[0]]));

        Assert.Equal(0, await Queue.CancelAsync(found.Items));
        Assert.Equal("order order", await FindAsync(new() { State = MessageState.Pending }));
    }

    private async Task<MessageId> DeadLetterAsync(string body, string error)
    {
        var id = await Queue.PublishAsync(body);
        var worker = Queue.Pull("a");
        await worker.NackAsync([new Nack((await worker.TakeAsync()).Lease, error, Permanent: true)]);
        return id;
    }

    private Task<string> AtAsync(string? consumer, DeliveryCondition condition) =>
        FindAsync(new() { Consumer = consumer, Delivery = condition });

    private async Task<string> FindAsync(MessageQuery query) =>
        string.Join(" ", await Queue.FindAllAsync(query).Select(found => found.Message.Text).ToListAsync());

    private async Task<List<long>> NumbersAsync(MessageQuery query) =>
        [.. (await Queue.FindIdsAsync(query)).Items.Select(id => id.Number)];
}
