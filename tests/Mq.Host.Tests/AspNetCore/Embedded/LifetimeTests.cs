using System.Net;
using System.Net.Http.Json;
using System.Text.Json;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using static Mq.Host.Tests.AspNetCore.Embedded.TestApp;

namespace Mq.Host.Tests.AspNetCore.Embedded;

public sealed class LifetimeTests
{
    [Fact]
    public async Task An_application_with_no_queues_is_told_what_to_register()
    {
        await using var web = CreateBuilder().Build();

        var refusal = Assert.Throws<MqException>(() => web.MapMq("/mq"));

        Assert.Contains("AddMq", refusal.Message);
    }

    [Fact]
    public async Task Queues_that_have_not_started_are_unavailable_at_once()
    {
        await using var owner = new TestApp();
        var builder = CreateBuilder();
        builder.Services.AddSingleton(owner.Web.Services.GetRequiredService<MessageQueues>());
        var slowStart = new SlowStart();
        builder.Services.AddHostedService(_ => slowStart);
        await using var web = builder.Build();
        web.MapMq("/mq");
        var starting = web.StartAsync();
        await slowStart.ServerListens.Task;
        using var http = ClientOf(web.Urls.First());

        await http.PostAsync($"{Q}/messages?timeout=forever", new StringContent("m")).RefusedAsync(503, "unavailable");
        await owner.Web.StartAsync();
        using var published = await http.PostAsync($"{Q}/messages", new StringContent("m"));

        Assert.Equal(HttpStatusCode.Accepted, published.StatusCode);
        slowStart.MayFinish.SetResult();
        await starting;
        await web.StopAsync();
    }

    [Fact]
    public async Task A_stop_ends_every_wait_with_a_true_answer()
    {
        var arrived = 0;
        await using var app = await StartAsync(
            web =>
            {
                web.Use(
                    (context, next) =>
                    {
                        Interlocked.Increment(ref arrived);
                        return next(context);
                    }
                );
                web.MapMq("/mq");
            },
            // Only Mq can end these requests.
            builder => builder.WebHost.UseShutdownTimeout(TimeSpan.FromHours(1)),
            queue => queue.Capacity = 1
        );
        await app.Queue.PublishAsync("dies");
        var worker = app.Queue.Pull("work");
        await worker.NackAsync([new Nack((await worker.TakeAsync()).Lease, "broken", Permanent: true)]);
        await app.Queue.PauseAsync("work");

        var stored = app.PostAsync($"{Q}/messages?wait=processed&timeout=forever", "stored");
        await UntilAsync(app, "the message is stored", status => status.Depth == 1);
        var single = app.PostAsync($"{Q}/messages?timeout=forever", "finds no room");
        var batch = app.PostAsync($"{Q}/batches?timeout=forever", """{"messages":[{"body":"finds no room"}]}""");
        var redrive = app.PostAsync($"{Q}/redrive?timeout=forever", """{"all":true}""");
        var groupRedrive = app.PostAsync($"{Q}/consumers/work/redrive?timeout=forever");
        var take = app.PostAsync($"{Q}/consumers/work/take?timeout=forever");
        using var audit = new StreamReader(await app.Http.GetStreamAsync($"{Q}/audit?follow=true"));
        using var events = new StreamReader(await app.Http.GetStreamAsync("/mq/v1/events"));
        await UntilAsync(app, "all wait", status =>
            status.WaitingProducers == 2 && status.Consumers[0].WaitingWorkers == 1
        );
        // The status does not show a redrive that waits.
        await Patiently.UntilAsync("all eight requests have arrived", () => Volatile.Read(ref arrived) == 8);

        await app.Web.StopAsync().WaitAsync(MqProcess.Patience);

        await single.RefusedAsync(503, "unavailable");
        await batch.RefusedAsync(503, "unavailable");
        await take.RefusedAsync(503, "unavailable");
        Assert.Equal("pending", (await JsonOfAsync(stored)).Text("state"));
        Assert.Equal(1, (await JsonOfAsync(redrive)).Number("remaining"));
        Assert.Equal(1, (await JsonOfAsync(groupRedrive)).Number("remaining"));
        Assert.EndsWith("}\n", await audit.ReadToEndAsync());
        Assert.Matches(@"^(data: .*\n\n)*$", await events.ReadToEndAsync());
    }

    [Fact]
    public async Task Until_the_server_stops_listening_acknowledgements_and_publishes_go_through_and_nothing_waits()
    {
        await using var app = await StartAsync(web => web.MapMq("/mq"), queue: queue => queue.Capacity = 1);
        await app.Queue.PublishAsync("first");
        var lease = (await app.Queue.Pull("work").TakeAsync()).Lease;

        // The server goes on listening until the application's StopAsync reaches it.
        app.Web.Lifetime.StopApplication();

        await app.PostAsync($"{Q}/messages?timeout=forever", "finds no room").RefusedAsync(429, "full");
        var acked = await JsonOfAsync(
            app.Http.PostAsJsonAsync($"{Q}/consumers/work/ack", new { items = new[] { new { lease } } })
        );
        Assert.Equal(0, acked.GetProperty("stale").GetArrayLength());
        var published = await JsonOfAsync(app.PostAsync($"{Q}/messages?wait=processed&timeout=forever", "second"));
        Assert.Equal("pending", published.Text("state"));
        await app.PostAsync($"{Q}/consumers/work/take").RefusedAsync(503, "unavailable");
        Assert.Contains("second", await app.Http.GetStringAsync($"{Q}/audit"));
        var status = await app.Queue.GetStatusAsync();
        Assert.Equal((2, 1, 1), (status.Accepted, status.Completed, status.Consumers[0].Ready));
    }

    [Fact]
    public async Task A_download_that_nobody_reads_is_cut_off_and_does_not_hold_up_a_stop()
    {
        await using var app = await StartAsync(
            web => web.MapMq("/mq"),
            builder => builder.WebHost.UseShutdownTimeout(TimeSpan.FromHours(1)),
            queue => queue.MaxMessageSize = 32 << 20
        );
        // No socket buffers this much.
        await app.Queue.PublishAsync(new string('x', 24 << 20));
        await using var backup = await app.Http.GetStreamAsync("/mq/v1/backup");
        await using var audit = await app.Http.GetStreamAsync($"{Q}/audit?full=true");

        await app.Web.StopAsync().WaitAsync(MqProcess.Patience);

        await Assert.ThrowsAnyAsync<IOException>(() => backup.CopyToAsync(Stream.Null));
        await Assert.ThrowsAnyAsync<IOException>(() => audit.CopyToAsync(Stream.Null));
    }

    private static Task UntilAsync(TestApp app, string what, Func<QueueStatus, bool> condition) =>
        Patiently.UntilAsync(what, async () => condition(await app.Queue.GetStatusAsync()));

    private static async Task<JsonElement> JsonOfAsync(Task<HttpResponseMessage> request)
    {
        using var response = await request;
        return await response.EnsureSuccessStatusCode().Content.ReadFromJsonAsync<JsonElement>();
    }

    /// <summary>Holds an application between the start of its server and the end of its own start.</summary>
    private sealed class SlowStart : IHostedLifecycleService
    {
        public TaskCompletionSource ServerListens { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public TaskCompletionSource MayFinish { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public Task StartedAsync(CancellationToken cancellationToken)
        {
            ServerListens.SetResult();
            return MayFinish.Task;
        }

        public Task StartingAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public Task StartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public Task StoppingAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public Task StoppedAsync(CancellationToken cancellationToken) => Task.CompletedTask;
    }
}
