using System.Net.ServerSentEvents;
using System.Text.Json;
using Mq.AspNetCore.Dashboard;

namespace Mq.Host.Tests.AspNetCore.Dashboard;

public sealed class DashboardRouteTests : IAsyncLifetime
{
    private const string Queue = "/v1/queues/q";

    private HostProcess _host = null!;

    public async Task InitializeAsync() =>
        _host = await HostProcess.StartAsync(
            """
            mq.queues.q { capacity = 20000, consumers.work { type = pull, concurrency = 10000, retry.attempts = 1 } }
            mq.queues.slow.consumers.hold { type = exec, command = [sh, "-c", "until [ -e release ]; do sleep 0.05; done"] }
            mq.queues.split { partitions = 2, consumers.work.type = pull }
            """
        );

    public async Task DisposeAsync() => await _host.DisposeAsync();

    [Fact]
    public async Task Watchers_are_capped_and_a_stop_ends_their_streams_whole()
    {
        using var page = await _host.Http.GetAsync("/");
        Assert.StartsWith(
            "default-src 'none'; script-src 'self';",
            Assert.Single(page.Headers.GetValues("Content-Security-Policy")),
            StringComparison.Ordinal
        );
        await _host.Http.GetAsync("/assets/missing.js").RefusedAsync(404, null);

        var watchers = await Task.WhenAll(
            Enumerable.Range(0, EventsRoute.MaxSubscribers).Select(_ => _host.Http.GetStreamAsync("/v1/events"))
        );
        await _host.Http.GetAsync("/v1/events", HttpCompletionOption.ResponseHeadersRead).RefusedAsync(429, "full");
        (await _host.TerminateAsync()).Succeeded();
        // A stream that the server had to abort would throw here.
        await Task.WhenAll(watchers.Select(watcher => watcher.CopyToAsync(Stream.Null)));
    }

    [Fact]
    public async Task An_event_says_why_a_queue_is_unavailable()
    {
        await _host.PublishAsync("slow", "keeps the host from stopping", "wait=received");
        await using var stream = await _host.Http.GetStreamAsync("/v1/events");
        var stopped = _host.TerminateAsync();
        var queue = await SseParser
            .Create(stream)
            .EnumerateAsync()
            .Select(one => JsonElement.Parse(one.Data).At("queues")[1])
            .FirstAsync(one => !one.TryGetProperty("status", out _));
        Assert.Contains("stop", queue.Text("problem"), StringComparison.Ordinal);
        await File.WriteAllTextAsync(_host.PathOf("release"), "");
        (await stopped).Succeeded();
    }

    [Fact]
    public async Task Activity_starts_at_the_end_of_a_long_log_and_samples_a_burst()
    {
        await PublishAsync(2000);
        var last = "";
        for (var i = 0; i < 25; i++)
            last = await _host.PublishAsync("q", "a body");
        using var deadline = new CancellationTokenSource(MqProcess.Patience);
        await using var stream = await _host.Http.GetStreamAsync("/v1/events");
        await using var events = SseParser.Create(stream).EnumerateAsync(deadline.Token).GetAsyncEnumerator();

        await UntilAsync(queue =>
            queue.At("activity")[0].TryGetProperty("message", out var id) && id.GetString() == last
        );
        await PublishAsync(2000);
        Assert.Equal(20, (await UntilAsync(queue => queue.At("sampled").GetBoolean())).At("activity").GetArrayLength());
        last = await _host.PublishAsync("q", "a body");
        var calm = await UntilAsync(queue => queue.At("activity")[0].Text("message") == last);
        Assert.DoesNotContain("a body", calm.ToString(), StringComparison.Ordinal);

        async Task<JsonElement> UntilAsync(Func<JsonElement, bool> condition)
        {
            while (true)
            {
                Assert.True(await events.MoveNextAsync());
                var queue = JsonElement.Parse(events.Current.Data).At("queues")[0];
                if (queue.At("activity").GetArrayLength() > 0 && condition(queue))
                    return queue;
            }
        }
    }

    [Fact]
    public async Task Activity_that_was_skipped_in_one_partition_does_not_displace_newer_lines_of_another()
    {
        var older = await PublishBatchAsync("a", 400);
        // The search for the log's end tells entries apart only if they are some time apart.
        await Task.Delay(100);
        var newer = await PublishBatchAsync("c", 30);
        Assert.NotEqual(older.Split('-')[0], newer.Split('-')[0]);

        await using var stream = await _host.Http.GetStreamAsync("/v1/events");
        var newestOfEachEvent = await SseParser
            .Create(stream)
            .EnumerateAsync()
            .Select(one => JsonElement.Parse(one.Data).At("queues")[2].At("activity"))
            .Where(activity => activity.GetArrayLength() > 0)
            .Select(activity => activity[0].Text("message"))
            .Take(2)
            .ToListAsync();
        Assert.Equal([newer, newer], newestOfEachEvent);

        async Task<string> PublishBatchAsync(string key, int count)
        {
            var batch = JsonSerializer.Serialize(new { messages = Enumerable.Repeat(new { body = "x", key }, count) });
            return (await _host.PostAsync("/v1/queues/split/batches", batch)).At("ids")[count - 1].GetString()!;
        }
    }

    [Fact]
    public async Task A_group_is_counted_and_redriven_whole_however_large()
    {
        await KillLettersAsync(Limits.BatchMessages, _ => "declined");
        await KillLettersAsync(100, i => i < 20 ? "declined" : $"error {new string('x', i)}");

        var dead = Assert.Single((await _host.GetAsync($"{Queue}/dead/groups")).At("consumers").EnumerateArray());
        var largest = dead.At("groups")[0];
        Assert.Equal((10_100, DeadAtConsumer.MaxGroups), (dead.Number("count"), dead.At("groups").GetArrayLength()));
        Assert.Equal(
            ("declined", 10_020, 5),
            (largest.Text("error"), largest.Number("count"), largest.At("examples").GetArrayLength())
        );
        Assert.Equal(
            10_020,
            (await _host.PostAsync($"{Queue}/consumers/work/redrive?group={largest.Text("key")}")).Number("redriven")
        );
        Assert.Equal(0, (await _host.PostAsync($"{Queue}/consumers/other/redrive")).Number("redriven"));
        Assert.Equal(80, (await _host.PostAsync($"{Queue}/consumers/work/redrive")).Number("redriven"));
    }

    private Task<JsonElement> PublishAsync(int count) =>
        _host.PostAsync(
            $"{Queue}/batches",
            JsonSerializer.Serialize(new { messages = Enumerable.Repeat(new { body = "x" }, count) })
        );

    private async Task KillLettersAsync(int count, Func<int, string> error)
    {
        await PublishAsync(count);
        var taken = (await _host.PostAsync($"{Queue}/consumers/work/take?max={count}"))
            .At("deliveries")
            .EnumerateArray();
        await _host.PostAsync(
            $"{Queue}/consumers/work/nack",
            JsonSerializer.Serialize(
                new { items = taken.Select((d, i) => new { lease = d.Text("lease"), error = error(i) }) }
            )
        );
    }
}
