using System.Text.Json;

namespace Mq.Host.Tests.AspNetCore.Routes;

[Collection(nameof(SharedHost))]
public sealed class SearchRoutesTests(SharedHost shared)
{
    private readonly HostProcess _host = shared.Host;

    [Fact]
    public async Task A_bad_filter_is_refused_by_name()
    {
        var route = $"/v1/queues/{shared.Queue("pull")}/messages";
        (string Query, string Detail)[] cases =
        [
            ("state=done", "state must be pending, completed, dead or cancelled, not 'done'"),
            ("state=1", "state must be"),
            ("delivery=stuck", "delivery must be pending, backlog,"),
            ("header=region", "header must be name:value"),
            ("header=a:1&header=A:2", "each name once"),
            ("key=", "key must be 1 to 256 characters"),
            ("key=a&key=b", "'key' more than once"),
            ("contains=" + new string('x', 257), "contains must be"),
            ("since=yesterday", "since must be a time"),
            ("until=soon", "until must be a time"),
            ("since=1h&until=2h", "since must be before until"),
            ("max=0", "max must be"),
            ("after=x", "after must be"),
            ("status=dead", "Did you mean 'state'?"),
            ("colour=red", "not 'colour'"),
        ];

        foreach (var (query, detail) in cases)
        {
            Assert.Contains(detail, await shared.SendAsync("GET", $"{route}?{query}").RefusedAsync(400, "invalid"));
            Assert.Contains(detail, await shared.SendAsync("GET", $"{route}/ids?{query}").RefusedAsync(400, "invalid"));
        }
    }

    [Fact]
    public async Task Dead_letters_are_grouped_found_and_redriven_by_the_shape_of_their_errors()
    {
        var queue = shared.Queue("pull");
        var route = $"/v1/queues/{queue}";
        var first = await shared.DeadLetterAsync(queue, "'; DROP TABLE mq_journal; --", "card 22280 has expired");
        await shared.DeadLetterAsync(queue, "two", "no stock");
        var third = await shared.DeadLetterAsync(queue, "three", "card 9 has expired");

        var group = (await _host.GetAsync(route + "/dead/groups")).At("consumers")[0].At("groups")[0];
        Assert.Equal(
            ("card # has expired", "card 22280 has expired", 2),
            (group.Text("shape"), group.Text("error"), group.Number("count"))
        );
        var found = await _host.GetAsync($"{route}/messages/ids?error={Uri.EscapeDataString(group.Text("shape")!)}");
        Assert.Equal([third, first], found.At("ids").EnumerateArray().Select(id => id.GetString()));

        var byText = await _host.GetAsync($"{route}/messages?contains={Uri.EscapeDataString("'; drop")}");
        var shown = await _host.GetAsync($"{route}/messages/{first}");
        Assert.True(JsonElement.DeepEquals(shown, Assert.Single(byText.At("messages").EnumerateArray())));

        var redriven = await _host.PostAsync($"{route}/consumers/work/redrive?group={group.Text("key")}");
        Assert.Equal(2, redriven.Number("redriven"));
        await shared.SendAsync("POST", route + "/cancel", """{"all":true}""").RefusedAsync(400, "invalid");
    }
}
