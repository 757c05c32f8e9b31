using System.Text.Json;

namespace Mq.Host.Tests.AspNetCore.Routes;

[Collection(nameof(SharedHost))]
public sealed class OperatorRoutesTests(SharedHost shared)
{
    private readonly HostProcess _host = shared.Host;

    [Fact]
    public async Task Dead_letters_are_paged_redriven_and_purged()
    {
        var queue = shared.Queue("pull");
        var route = $"/v1/queues/{queue}";
        var (first, second) = (
            await shared.DeadLetterAsync(queue, "one", "no stock"),
            await shared.DeadLetterAsync(queue, "two", "no card")
        );
        var page = await _host.GetAsync(route + "/dead?max=1");
        Assert.Equal(
            (first, "no stock"),
            (page.At("messages")[0].Text("id"), page.At("messages")[0].Text("deliveries.work.error"))
        );
        Assert.Equal(
            second,
            Assert
                .Single(
                    (await _host.GetAsync($"{route}/dead?after={page.Text("next")}")).At("messages").EnumerateArray()
                )
                .Text("id")
        );
        await shared.SendAsync("DELETE", $"{route}/messages/{first}").RefusedAsync(409, "conflict");

        Assert.Equal(1, (await _host.PostAsync(route + "/redrive", $$"""{"ids":["{{second}}"]}""")).Number("redriven"));
        Assert.Equal(1, (await _host.PostAsync(route + "/purge", """{"all":true}""")).Number("purged"));
        Assert.Equal(second, Assert.Single(await shared.TakeAsync(queue, "max=9")).Text("id"));
        Assert.Equal(0, (await _host.GetAsync(route)).Number("dead"));
    }

    [Fact]
    public async Task A_paused_consumer_hands_out_nothing_and_a_cancelled_message_never_comes()
    {
        var queue = shared.Queue("pull");
        var route = $"/v1/queues/{queue}";
        Assert.Equal(204, (int)(await shared.SendAsync("POST", route + "/consumers/work/pause")).StatusCode);
        var (cancelled, kept) = (await _host.PublishAsync(queue, "one"), await _host.PublishAsync(queue, "two"));
        Assert.Empty(await shared.TakeAsync(queue, "timeout=0s"));
        for (var repeat = 0; repeat < 2; repeat++)
            Assert.Equal(204, (int)(await shared.SendAsync("DELETE", $"{route}/messages/{cancelled}")).StatusCode);
        await _host.PostAsync(route + "/consumers/work/resume");
        Assert.Equal(kept, Assert.Single(await shared.TakeAsync(queue, "max=9")).Text("id"));
    }

    [Fact]
    public async Task The_audit_log_comes_in_commit_order_filtered_and_in_either_format()
    {
        var queue = shared.Queue("pull");
        var route = $"/v1/queues/{queue}/audit";
        var id = await shared.DeadLetterAsync(queue, "order", "no stock");
        async Task<JsonElement[]> Read(string query) =>
            [
                .. Answers
                    .JsonLines(await _host.Http.GetStringAsync($"{route}?{query}"))
                    .Where(entry => entry.Text("message") == id),
            ];

        var all = await Read("since=1h");
        Assert.Equal(["accepted", "leased", "failed", "dead"], all.Select(entry => entry.Text("event")));
        Assert.Equal(("order", "no stock"), (all[0].Text("body"), all[2].Text("error")));
        Assert.Equal(["failed"], (await Read("errors=true&consumer=work")).Select(entry => entry.Text("event")));
        Assert.Empty(await Read("since=2999-01-01T00:00:00+02:00"));
        Assert.StartsWith(
            "time,message,event,consumer,attempt,started,error",
            await _host.Http.GetStringAsync(route + "?format=csv")
        );
    }

    [Fact]
    public async Task The_host_says_that_it_is_ready_and_lists_its_queues()
    {
        Assert.Equal("ready", (await _host.GetAsync("/readyz")).Text("status"));
        Assert.Equal("alive", (await _host.GetAsync("/healthz")).Text("status"));
        Assert.Contains((await _host.GetAsync("/v1/queues")).At("queues").EnumerateArray(), q =>
            q.Text("name") == "small1" && q.Number("capacity") == 5
        );
    }
}
