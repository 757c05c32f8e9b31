using System.Diagnostics;
using Microsoft.AspNetCore.Http;
using static Mq.Host.Tests.Consumers.Webhooks.HookServer;

namespace Mq.Host.Tests.Consumers.Webhooks;

public sealed class WebhookOutageTests : IDisposable
{
    private readonly TempFolder _folder = new();

    [Theory]
    [InlineData(503)]
    [InlineData(429)]
    [InlineData(0)]
    public async Task With_default_settings_a_backlog_outlasts_a_receiver_that_is_down(int status)
    {
        var isDown = true;
        await using var server = await StartAsync(context =>
            !Volatile.Read(ref isDown) ? Answer(200)(context)
            : status == 0 ? Reset(context)
            : Answer(status)(context)
        );
        await using var host = await HostAsync(server);
        await PublishAsync(host, 200);

        await SeenAsync(host, "breaker-opened", times: 2);
        Assert.Equal(6, server.Requests.Count);
        Volatile.Write(ref isDown, false);

        await SeenAsync(host, "completed", times: 200);
    }

    [Fact]
    public async Task Retry_After_holds_the_whole_consumer()
    {
        var calls = 0;
        var tooEarly = 0;
        Stopwatch? asked = null;
        await using var server = await StartAsync(context =>
        {
            tooEarly += asked?.Elapsed < TimeSpan.FromSeconds(0.95) ? 1 : 0;
            if (++calls % 21 != 0)
                return Answer(200)(context);
            asked = Stopwatch.StartNew();
            return Answer(429, retryAfter: "1")(context);
        });
        await using var host = await HostAsync(server);

        await PublishAsync(host, 60);

        await SeenAsync(host, "completed", times: 60);
        Assert.Equal((62, 0), (calls, tooEarly));
    }

    [Theory]
    [InlineData(500, "")]
    [InlineData(503, "breaker = off")]
    public async Task Other_failures_do_not_open_the_default_breaker_and_it_can_be_switched_off(int status, string keys)
    {
        await using var server = await StartAsync(Answer(status));
        await using var host = await HostAsync(server, $"retry.attempts = 1, {keys}");

        await PublishAsync(host, 20);

        await SeenAsync(host, "dead", times: 20);
        Assert.False(await host.Queue.ReadAuditAsync().AnyAsync(entry => entry.Event == "breaker-opened"));
    }

    [Fact]
    public async Task Further_statuses_can_be_retried()
    {
        await using var server = await StartAsync(Answer(401), Answer(404), Answer(403));
        await using var host = await HostAsync(server, "retry { statuses = [401, 404], attempts = 9, backoff = 1ms }");

        var hook = (await host.ProcessAsync(new Message("m"))).Deliveries[0];

        Assert.Equal((DeliveryState.Failed, 3), (hook.State, hook.Attempts));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task A_success_whose_body_breaks_off_or_stalls_is_a_success_with_a_truncated_result(bool stalls)
    {
        await using var server = await StartAsync(async context =>
        {
            context.Response.ContentLength = 100;
            await context.Response.WriteAsync("paid");
            await context.Response.Body.FlushAsync();
            if (stalls)
                await Task.Delay(Timeout.Infinite, context.RequestAborted);
        });
        await using var host = await HostAsync(server, stalls ? "timeout = 3s" : "");

        var report = await host.ProcessAsync(new Message("m"));

        Assert.Equal((MessageState.Completed, 1), (report.State, server.Requests.Count));
        Assert.Contains(report.History, entry =>
            entry is { Event: "succeeded", Result: "paid", Reason: "result truncated" }
        );
    }

    public void Dispose() => _folder.Dispose();

    private static async Task PublishAsync(InProcessHost host, int count) =>
        await host.Queue.PublishBatchAsync(Enumerable.Repeat(new Message("m"), count));

    private static async Task SeenAsync(InProcessHost host, string name, int times)
    {
        using var patience = new CancellationTokenSource(MqProcess.Patience);
        await host
            .Queue.ReadAuditAsync(new AuditQuery { Follow = true }, patience.Token)
            .Where(entry => entry.Event == name)
            .ElementAtAsync(times - 1, patience.Token);
    }

    private Task<InProcessHost> HostAsync(HookServer server, string keys = "") =>
        InProcessHost.StartAsync(
            _folder,
            $$"""
            mq.store.type = memory
            mq.queues.q.consumers.hook { type = webhook, url = "http://{{server.Authority}}/hook", {{keys}} }
            """
        );
}
