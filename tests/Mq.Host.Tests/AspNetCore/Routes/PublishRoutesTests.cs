using System.Net;
using System.Text.Json;

namespace Mq.Host.Tests.AspNetCore.Routes;

[Collection(nameof(SharedHost))]
public sealed class PublishRoutesTests(SharedHost shared)
{
    private readonly HostProcess _host = shared.Host;

    [Fact]
    public async Task A_message_keeps_its_bytes_headers_and_hints()
    {
        var queue = shared.Queue("pull");
        using var content = new ByteArrayContent([0xff, 0x00, 0x41]) { Headers = { { "Mq-Header-City", "Zürich" } } };
        using var response = await _host.Http.PostAsync(
            $"/v1/queues/{queue}/messages?key=a%26b&priority=7&delay=365d&dedupe=once",
            content
        );
        Assert.Equal(HttpStatusCode.Accepted, response.StatusCode);

        var message = await _host.GetAsync(response.Headers.Location!.ToString());
        Assert.False(message.TryGetProperty("body", out _));
        Assert.Equal(
            ("pending", "/wBB", "Zürich", "a&b", 7, "365d", "waiting"),
            (
                message.Text("state"),
                message.Text("bodyBase64"),
                message.Text("headers.City"),
                message.Text("key"),
                message.Number("priority"),
                message.Text("delay"),
                message.Text("deliveries.work.state")
            )
        );
        var repeat = await _host.PostAsync($"/v1/queues/{queue}/messages?key=a%26b&dedupe=once", "again");
        Assert.Equal((message.Text("id"), true), (repeat.Text("id"), repeat.At("duplicate").GetBoolean()));
    }

    [Fact]
    public async Task A_full_queue_refuses_an_offer_and_holds_a_producer_until_there_is_room()
    {
        var queue = shared.Queue("small");
        for (var i = 0; i < 5; i++)
            await _host.PublishAsync(queue, $"m{i}");
        await shared.SendAsync("POST", $"/v1/queues/{queue}/messages?timeout=0s", "refused").RefusedAsync(429, "full");

        var held = _host.PublishAsync(queue, "held", "timeout=forever");
        var status = await _host.WaitForStatusAsync(queue, s => s.Number("waitingProducers") == 1);
        Assert.Equal((5, 5, 0), (status.Number("capacity"), status.Number("depth"), status.Number("remaining")));
        await shared.SettleAsync(queue, "ack", (await shared.TakeAsync(queue))[0]);
        await held;
        Assert.Equal(
            ["m1", "m2", "m3", "m4", "held"],
            (await shared.TakeAsync(queue, "max=9")).Select(d => d.Text("body"))
        );
    }

    [Fact]
    public async Task A_producer_or_worker_that_hangs_up_stops_waiting()
    {
        var queue = shared.Queue("handoff");
        foreach (
            var (route, count) in new[]
            {
                ("messages", "waitingProducers"),
                ("consumers/work/take", "consumers.work.waitingWorkers"),
            }
        )
        {
            using var hangUp = new CancellationTokenSource();
            var waiting = _host.Http.PostAsync(
                $"/v1/queues/{queue}/{route}?timeout=forever",
                new StringContent("x"),
                hangUp.Token
            );
            await _host.WaitForStatusAsync(queue, s => s.Number(count) == 1);
            await hangUp.CancelAsync();
            await Assert.ThrowsAnyAsync<OperationCanceledException>(() => waiting);
            Assert.Equal(0, (await _host.WaitForStatusAsync(queue, s => s.Number(count) == 0)).Number("accepted"));
        }
    }

    [Fact]
    public async Task Waiting_until_processed_gives_the_results_or_on_timeout_the_id()
    {
        var queue = shared.Queue("pull");
        var waiting = shared.SendAsync("POST", $"/v1/queues/{queue}/messages?wait=processed", "question");
        await shared.SettleAsync(queue, "ack", (await shared.TakeAsync(queue))[0], "42");
        using var done = await waiting;
        var answer = JsonElement.Parse(await done.Content.ReadAsStringAsync());
        Assert.Equal(
            (HttpStatusCode.OK, "completed", "42"),
            (done.StatusCode, answer.Text("state"), answer.Text("results.work"))
        );

        using var late = await shared.SendAsync(
            "POST",
            $"/v1/queues/{queue}/messages?wait=processed&timeout=10ms",
            "later"
        );
        Assert.Equal(HttpStatusCode.Accepted, late.StatusCode);
        Assert.Equal(
            JsonElement.Parse(await late.Content.ReadAsStringAsync()).Text("id"),
            Assert.Single(await shared.TakeAsync(queue)).Text("id")
        );
    }

    [Fact]
    public async Task A_message_that_nobody_received_in_time_is_never_delivered()
    {
        var queue = shared.Queue("pull");
        await shared
            .SendAsync("POST", $"/v1/queues/{queue}/messages?wait=received&timeout=10ms", "unheard")
            .RefusedAsync(429, "not-received");
        var heard = _host.PublishAsync(queue, "heard", "wait=received");
        Assert.Equal(Assert.Single(await shared.TakeAsync(queue, "max=9")).Text("id"), await heard);
    }

    [Fact]
    public async Task A_batch_is_accepted_whole_and_in_order_or_not_at_all()
    {
        var queue = shared.Queue("small");
        var route = $"/v1/queues/{queue}/batches?timeout=0s";
        var answer = await _host.PostAsync(
            route,
            """{"messages":[{"body":"é","dedupe":"d"},{"bodyBase64":"Yg==","headers":{"h":"v"}},{"body":"again","dedupe":"d"}]}"""
        );
        Assert.Equal("[2]", answer.At("duplicates").GetRawText());

        await shared.SendAsync("POST", route, Batch(4)).RefusedAsync(429, "full");
        await shared.SendAsync("POST", route, Batch(6)).RefusedAsync(413, "too-large");
        await shared
            .SendAsync("POST", route, """{"messages":[{"body":"fine"},{"body":""}]}""")
            .RefusedAsync(400, "invalid");
        var taken = await shared.TakeAsync(queue, "max=9");
        Assert.Equal(["é", "b"], taken.Select(d => d.Text("body")));
        Assert.Equal(
            answer.At("ids").EnumerateArray().Take(2).Select(id => id.GetString()),
            taken.Select(d => d.Text("id"))
        );
        Assert.Equal("v", taken[1].Text("headers.h"));
    }

    internal static string Batch(int count) =>
        JsonSerializer.Serialize(new { messages = Enumerable.Repeat(new { body = "x" }, count) });
}
