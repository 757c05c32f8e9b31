namespace Mq.Host.Tests.Client;

public sealed class EmbeddedSearchContractTests() : SearchContractTests(isRemote: false);

public sealed class ClientSearchContractTests() : SearchContractTests(isRemote: true);

/// <summary>A search is the same wherever the queue runs.</summary>
public abstract class SearchContractTests(bool isRemote)
{
    private const string Odd = "a&b=c+d %25 'é' <b>";

    [Fact]
    public async Task Every_filter_reaches_the_queue_and_what_was_found_can_be_cancelled()
    {
        await using var served = await ServedQueue.StartAsync(q => q.PullConsumer("next", c => c.After("work")));
        var queue = isRemote ? served.Remote : served.Embedded;
        var headers = new Dictionary<string, string> { ["a"] = Odd, ["b"] = "c:d" };
        var dead = await queue.PublishAsync(
            new Message(Odd)
            {
                Key = Odd,
                Group = Odd,
                Headers = headers,
            }
        );
        var taken = await queue.Pull("work").TakeAsync();
        await queue.Pull("work").NackAsync([new Nack(taken.Lease, $"card 7 {new string('é', 1900)}", Permanent: true)]);
        var older = await queue.PublishAsync("older");
        var newer = await queue.PublishAsync("newer");
        var report = (await queue.GetMessageAsync(dead))!;
        MessageQuery[] queries =
        [
            new() { State = MessageState.Dead },
            new() { Consumer = "next", Delivery = DeliveryCondition.Blocked },
            new() { Error = report.Deliveries[0].Error!.Replace("7", "88") },
            new() { Key = Odd },
            new() { Group = Odd },
            new() { Headers = headers },
            new() { Contains = Odd },
            new() { Since = report.Accepted, Until = report.Accepted.AddMicroseconds(1) },
        ];

        foreach (var query in queries)
            Assert.Equal(dead, Assert.Single((await queue.FindAsync(query)).Items).Id);
        Assert.Equal(["work"], report.Deliveries[1].After);

        var first = await queue.FindIdsAsync(new(), new() { Max = 2 });
        var rest = await queue.FindIdsAsync(new(), new() { After = first.Next });
        Assert.Equal([newer, older, dead], first.Items.Concat(rest.Items));
        Assert.Null(rest.Next);
        Assert.Equal(2, await queue.CancelAsync([newer, older, dead]));
        Assert.Equal(2, await queue.FindAllAsync(new() { State = MessageState.Cancelled }).CountAsync());
    }
}
