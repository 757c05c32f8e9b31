using System.Net;
using System.Text.Json;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Mq.Host.Tests.AspNetCore.Embedded;
using static Mq.Host.Tests.Client.Refusals;

namespace Mq.Host.Tests.Client;

/// <summary>Making a client, by hand and with <c>AddMqClient</c>, and what a mistake in that is told.</summary>
public sealed class SetUpTests
{
    [Fact]
    public async Task AddMqClient_reads_its_section_takes_handlers_and_runs_its_consumers_with_the_application()
    {
        await using var served = await ServedQueue.StartAsync();
        var builder = CreateBuilder(("Url", served.Url), ("Token", "secret\n"));
        var recorder = new TokenRecorder();
        builder
            .Services.AddMqClient(mq =>
            {
                mq.Url = "http://127.0.0.1:1/overridden";
                mq.Queue("q", queue => queue.Consumer("work", delivery => Task.FromResult(delivery.Message.Text)));
            })
            .AddHttpMessageHandler(() => recorder);
        builder.Services.Configure<MqClientOptions>(mq =>
            mq.Json.PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseUpper
        );
        using var app = builder.Build();
        await app.StartAsync();

        var queue = app.Services.GetRequiredService<IMessageQueue>();
        var receipt = await queue.PublishAsync(queue.CreateMessage(new OrderPlaced(7)), new(WaitUntil.Processed));
        await app.StopAsync();

        Assert.Equal(("""{"NUMBER":7}""", "Bearer secret"), (receipt.Results!["work"], recorder.Authorization));
        Assert.Same(queue, app.Services.GetRequiredKeyedService<IMessageQueue>("q"));
        Assert.Same(queue, app.Services.GetRequiredService<IMessageQueues>()["q"]);
        var http = app.Services.GetRequiredService<IHttpClientFactory>().CreateClient("MqClient");
        Assert.Equal(Timeout.InfiniteTimeSpan, http.Timeout);
    }

    [Fact]
    public async Task Publishes_that_nobody_awaited_are_sent_before_the_container_is_disposed()
    {
        await using var served = await ServedQueue.StartAsync();
        var services = new ServiceCollection();
        services.AddMqClient(mq => mq.Queue("q").Url = served.Url);
        var provider = services.BuildServiceProvider();

        _ = provider.GetRequiredService<IMessageQueue>().PublishAsync("last words");
        await provider.DisposeAsync();

        Assert.Equal(["last words"], await served.StoredAsync());
    }

    // That is what Run does when a later service fails to start.
    [Fact]
    public async Task An_application_that_is_disposed_without_a_stop_hands_its_deliveries_back()
    {
        await using var served = await ServedQueue.StartAsync();
        var started = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        var builder = CreateBuilder(("Url", served.Url));
        builder.Services.AddMqClient(mq => mq.Queue("q", queue => queue.Consumer("work", HandleAsync)));
        var app = builder.Build();
        await app.StartAsync();
        await served.Embedded.PublishAsync("m");
        await started.Task.WaitAsync(MqProcess.Patience);

        await ((IAsyncDisposable)app).DisposeAsync();

        Assert.Equal(1, Assert.Single(await served.Embedded.Pull("work").DrainAsync(max: 1)).Attempt);

        Task HandleAsync(Delivery delivery)
        {
            started.SetResult();
            return Task.Delay(Timeout.Infinite, delivery.CancellationToken);
        }
    }

    [Fact]
    public async Task A_handler_that_fails_because_the_container_is_disposed_uses_no_attempt()
    {
        await using var served = await ServedQueue.StartAsync();
        var client = served.Connect(mq => mq.Queue("q", queue => queue.Consumer<Shout>("work")));
        var services = new ServiceCollection().BuildServiceProvider();
        using var stopping = new CancellationTokenSource();
        var working = new MqWorker(client, services).RunAsync(stopping.Token);
        await served.EndOfAsync(await served.Embedded.PublishAsync("before"));

        await services.DisposeAsync();
        await served.Embedded.PublishAsync("after");
        var outcome = await served
            .Embedded.ReadAuditAsync(new() { Follow = true })
            .FirstAsync(entry => entry.Event == "postponed" || entry.Error is not null)
            .AsTask()
            .WaitAsync(MqProcess.Patience);

        Assert.Equal("postponed", outcome.Event);
        await working.WaitAsync(MqProcess.Patience);
    }

    [Theory]
    [InlineData("Url", "", "MqClient:Url")]
    [InlineData("Url", "shop.example", "must be like https://")]
    [InlineData("Url", "https://user:secret@shop.example", "no user name")]
    [InlineData("Token", "two\nlines", "Token must be printable")]
    [InlineData("RetryTimeout", "01:00:00", "RetryTimeout must be")]
    [InlineData("RetryTimeout", "soon", "RetryTimeout")]
    [InlineData("Tokn", "secret", "Tokn")]
    public async Task A_bad_setting_stops_the_start_and_is_named(string key, string value, string expected)
    {
        var builder = CreateBuilder((key, value));
        builder.Services.AddMqClient(mq => mq.Url = "http://127.0.0.1:1");
        using var app = builder.Build();

        var error = await AssertRefusedAsync(MqError.Invalid, app.StartAsync());

        Assert.Contains(expected, error);
        Assert.DoesNotContain("secret", error);
    }

    [Fact]
    public async Task A_bad_consumer_is_refused_when_the_client_is_made()
    {
        Assert.Contains("declared twice", ErrorOf(queue => queue.Consumer("a", _ => { }).Consumer("a", _ => { })));
        Assert.Contains("'a': Concurrency", ErrorOf(queue => queue.Consumer("a", _ => { }, a => a.Concurrency(0))));
        Assert.Contains("'a': Timeout", ErrorOf(queue => queue.Consumer("a", _ => { }, a => a.Timeout(TimeSpan.Zero))));
        Assert.Contains(
            "Type<Payment>",
            ErrorOf(queue => queue.Type<OrderPlaced>("p").Consumer<Payment>("a", (_, _) => { }))
        );
        await using var client = new MqClient("http://127.0.0.1:1");
        await AssertRefusedAsync(MqError.Invalid, new MqWorker(client).RunAsync(CancellationToken.None));

        static string ErrorOf(Action<ClientQueueOptions> declare) =>
            Assert
                .Throws<MqException>(() =>
                    new MqClient(new MqClientOptions { Url = "http://127.0.0.1:1" }.Queue("q", declare))
                )
                .Message;
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task An_embedded_queue_in_the_same_application_keeps_its_services(bool isClientFirst)
    {
        using var folder = new TempFolder();
        var builder = CreateBuilder(("Url", "http://127.0.0.1:1"));
        Action[] steps =
        [
            () => builder.Services.AddMqClient(mq => mq.Queue("remote")).Services.AddMqClient(mq => mq.Queue("both")),
            () => builder.Services.AddMq(mq => mq.Queue("both", _ => { }).Store = MqStore.Sqlite(folder["data"])),
        ];
        steps[isClientFirst ? 0 : 1]();
        steps[isClientFirst ? 1 : 0]();
        using var app = builder.Build();
        await app.StartAsync();

        var services = app.Services;
        Assert.IsType<MessageQueues>(services.GetRequiredService<IMessageQueues>());
        Assert.IsType<MessageQueue>(services.GetRequiredService<IMessageQueue>());
        Assert.IsType<MessageQueue>(services.GetRequiredKeyedService<IMessageQueue>("both"));
        Assert.Same(
            services.GetRequiredService<MqClient>()["remote"],
            services.GetRequiredKeyedService<IMessageQueue>("remote")
        );
        await app.StopAsync();
    }

    [Fact]
    public async Task A_wrong_queue_or_prefix_is_not_found_at_once_and_never_taken_for_an_unknown_message()
    {
        await using var served = await ServedQueue.StartAsync();
        var id = await served.Remote.PublishAsync("m");
        var wrongQueue = served.Connect()["typo"];
        var wrongPrefix = served.Connect(mq => mq.Url = served.Url + "typo")["q"];

        Assert.Contains("typo", await AssertRefusedAsync(MqError.NotFound, wrongQueue.PublishAsync("m")));
        Assert.Contains("prefix of MapMq", await AssertRefusedAsync(MqError.NotFound, wrongPrefix.PublishAsync("m")));
        await AssertRefusedAsync(MqError.NotFound, wrongQueue.GetMessageAsync(id));
        await AssertRefusedAsync(MqError.NotFound, wrongPrefix.GetMessageAsync(id));
        await AssertRefusedAsync(MqError.NotFound, wrongQueue.CancelAsync(id));
    }

    [Fact]
    public async Task A_redirect_to_a_login_page_is_not_followed()
    {
        await using var web = TestApp.CreateBuilder().Build();
        web.MapGet("/login", () => "Please sign in.");
        web.MapFallback(() => Results.Redirect("/login"));
        await web.StartAsync();
        var builder = CreateBuilder(("Url", web.Urls.First()));
        builder.Services.AddMqClient();
        using var app = builder.Build();

        var publishing = app.Services.GetRequiredService<MqClient>()["q"].PublishAsync("m");

        Assert.Contains($"{(int)HttpStatusCode.Found}", await AssertRefusedAsync(MqError.Denied, publishing));
    }

    [Fact]
    public async Task A_worker_needs_neither_a_host_nor_a_container()
    {
        await using var served = await ServedQueue.StartAsync();
        var options = new MqClientOptions { Url = served.Url }.Queue("q", queue => queue.Consumer<Shout>("work"));
        await using var client = new MqClient(options);
        using var stopping = new CancellationTokenSource();
        var working = new MqWorker(client).RunAsync(stopping.Token);

        var receipt = await client["q"].PublishAsync(new Message("hello"), new(WaitUntil.Processed));
        await stopping.CancelAsync();
        await working;

        Assert.Equal("HELLO", receipt.Results!["work"]);
    }

    private static HostApplicationBuilder CreateBuilder(params (string Key, string Value)[] settings)
    {
        var builder = Microsoft.Extensions.Hosting.Host.CreateEmptyApplicationBuilder(settings: null);
        builder.Configuration.AddInMemoryCollection(
            settings.ToDictionary(one => $"MqClient:{one.Key}", string? (one) => one.Value)
        );
        return builder;
    }

    private sealed class Shout : IConsumer<string>
    {
        public Task HandleAsync(string body, Delivery delivery)
        {
            delivery.SetResult(body.ToUpperInvariant());
            return Task.CompletedTask;
        }
    }

    private sealed class TokenRecorder : DelegatingHandler
    {
        public string? Authorization { get; private set; }

        protected override Task<HttpResponseMessage> SendAsync(
            HttpRequestMessage request,
            CancellationToken cancellationToken
        )
        {
            Authorization = request.Headers.Authorization?.ToString();
            return base.SendAsync(request, cancellationToken);
        }
    }
}
