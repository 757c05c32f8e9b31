using System.Diagnostics;

namespace Mq.Host.Tests.AspNetCore.Routes;

[Collection(nameof(SharedHost))]
public sealed class WorkerRoutesTests(SharedHost shared)
{
    private readonly HostProcess _host = shared.Host;

    [Fact]
    public async Task A_worker_peeks_takes_renews_and_acknowledges_once()
    {
        var queue = shared.Queue("pull");
        Assert.Empty(await shared.TakeAsync(queue, "timeout=0s"));
        var id = await _host.PublishAsync(queue, "job");
        var peeked = Assert.Single(
            (await _host.GetAsync($"/v1/queues/{queue}/consumers/work/peek?max=5")).At("deliveries").EnumerateArray()
        );
        Assert.Equal(id, peeked.Text("id"));
        Assert.False(peeked.TryGetProperty("lease", out _));

        var taken = Assert.Single(await shared.TakeAsync(queue));
        Assert.Equal(
            (id, "job", 1, false),
            (taken.Text("id"), taken.Text("body"), taken.Number("attempt"), taken.At("redelivered").GetBoolean())
        );
        Assert.True(await shared.SettleAsync(queue, "renew", taken));
        Assert.True(await shared.SettleAsync(queue, "ack", taken));
        Assert.False(await shared.SettleAsync(queue, "nack", taken));
        var message = await _host.GetAsync($"/v1/queues/{queue}/messages/{id}");
        Assert.Equal(
            ("completed", "succeeded", 1),
            (message.Text("state"), message.Text("deliveries.work.state"), message.Number("deliveries.work.attempts"))
        );
    }

    [Fact]
    public async Task A_graph_declared_over_http_gets_the_held_messages_and_passes_results_on()
    {
        var queue = shared.Queue("empty");
        var consumers = $"/v1/queues/{queue}/consumers";
        await _host.PublishAsync(queue, """{"total":3}""");
        Assert.Equal("null", (await _host.GetAsync($"/v1/queues/{queue}")).At("capacity").GetRawText());
        var graph =
            """{"consumers":{"second":{"after":["first"],"rate":"50/s"},"first":{"filter":{"json":"@.total > 0"}}}}""";
        Assert.Equal(204, (int)(await shared.SendAsync("PUT", consumers, graph)).StatusCode);

        await shared.SettleAsync(
            queue,
            "ack",
            (await shared.TakeAsync(queue, consumer: "first"))[0],
            "checked",
            "first"
        );
        Assert.Equal("checked", (await shared.TakeAsync(queue, consumer: "second"))[0].Text("results.first"));
        Assert.Contains("second", await shared.SendAsync("DELETE", consumers + "/first").RefusedAsync(409, "conflict"));
        Assert.Equal(204, (int)(await shared.SendAsync("DELETE", consumers + "/second")).StatusCode);
        await shared
            .SendAsync("POST", $"/v1/queues/{queue}/messages?wait=received", "not JSON")
            .RefusedAsync(409, "unmatched");
    }

    [Fact]
    public async Task The_python_sample_acknowledges_good_work_and_rejects_bad()
    {
        var queue = shared.Queue("pull");
        var start = new ProcessStartInfo(
            "python3",
            [Path.Combine(AppContext.BaseDirectory, "worker.py"), _host.Url, queue, "work"]
        );
        start.Environment["no_proxy"] = "*";
        using var worker = Process.Start(start)!;
        try
        {
            Assert.Equal(
                "6",
                (await _host.PostAsync($"/v1/queues/{queue}/messages?wait=processed", "[1, 2, 3]")).Text("results.work")
            );
            var bad = await _host.PublishAsync(queue, "not a list", "wait=processed");
            Assert.Contains(
                "JSONDecodeError",
                (await _host.GetAsync($"/v1/queues/{queue}/messages/{bad}")).Text("deliveries.work.error")
            );
        }
        finally
        {
            worker.Kill(entireProcessTree: true);
        }
    }
}
