using System.Text;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Diagnostics.HealthChecks;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace Mq.Tests.Embedding;

public sealed class AddMqTests : IDisposable
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(30);

    private readonly string _folder = Directory.CreateTempSubdirectory("mq-test-").FullName;
    private readonly RecordedLog _log = new();
    private readonly HostApplicationBuilder _builder = Host.CreateEmptyApplicationBuilder(null);

    public AddMqTests() => _builder.Logging.AddProvider(_log);

    public void Dispose()
    {
        _log.Dispose();
        Directory.Delete(_folder, recursive: true);
    }

    [Fact]
    public async Task A_publish_before_the_start_is_stored_and_no_handler_runs_until_the_start()
    {
        var calls = new Calls();
        using var host = Build(q => q.Consumer("c", calls.Handle));
        var queue = host.Services.GetRequiredService<IMessageQueue>();

        var id = await queue.PublishAsync("early").WaitAsync(Patience);

        Assert.Equal(1, (await queue.GetStatusAsync()).Consumers[0].Ready);
        Assert.Equal(0, calls.Waiting);
        await host.StartAsync();
        Assert.Equal("early", await calls.SucceedAsync());
        await queue.WaitUntilIdleAsync().WaitAsync(Patience);
        Assert.Equal(MessageState.Completed, (await queue.GetMessageAsync(id))!.State);
        await host.StopAsync();
    }

    [Fact]
    public async Task A_wait_for_a_handler_before_the_start_says_why_it_does_not_end()
    {
        using var host = Build(q => q.Consumer("c", _ => { }));

        var publish = host
            .Services.GetRequiredService<IMessageQueue>()
            .PublishAsync(new Message("m"), new(WaitUntil.Processed));

        await _log.NextAsync("the application has not started");
        await host.StartAsync();
        Assert.Equal(MessageState.Completed, (await publish.WaitAsync(Patience)).State);
        await host.StopAsync();
    }

    [Fact]
    public async Task Hosted_services_on_either_side_publish_as_they_start_and_stop()
    {
        _builder.Services.AddSingleton<IHostedService>(services => new Publishing("before", services));
        AddQueue(q => q.PullConsumer("c"));
        _builder.Services.AddSingleton<IHostedService>(services => new Publishing("after", services));
        using var host = _builder.Build();

        await host.StartAsync().WaitAsync(Patience);
        await host.StopAsync().WaitAsync(Patience);

        var published = await MqStore
            .ReadAuditAsync(_folder, "q", new AuditQuery())
            .Where(entry => entry.Content is not null)
            .Select(entry => entry.Content!.Text)
            .ToListAsync();
        Assert.Equal(["before starts", "after starts", "after stops", "before stops"], published);
    }

    [Fact]
    public async Task Handlers_have_returned_before_the_services_that_were_registered_earlier_stop()
    {
        var calls = new Calls();
        _builder.Services.AddSingleton<IHostedService>(services => new Publishing("before", services));
        using var host = Build(q => q.Consumer("c", calls.Handle));
        await host.StartAsync();
        var running = await calls.NextAsync();

        var stop = host.StopAsync();
        await host.Services.GetRequiredService<IMessageQueue>().PublishAsync("held");
        running.Succeed();
        await stop.WaitAsync(Patience);

        var events = await MqStore
            .ReadAuditAsync(_folder, "q", new AuditQuery())
            .Where(entry => entry.Message is not null)
            .Select(entry => entry.Content?.Text ?? entry.Event)
            .ToListAsync();
        Assert.Equal(["before starts", "held", "succeeded", "completed", "before stops"], events);
    }

    [Fact]
    public async Task A_store_that_cannot_open_fails_an_early_publish_and_the_start_with_the_cause()
    {
        await using var other = await MessageQueues.StartAsync(
            new MqOptions { Store = MqStore.Sqlite(_folder) }.Queue("q", _ => { })
        );
        using var host = Build(_ => { });

        var early = await Assert.ThrowsAsync<MqException>(() =>
            host.Services.GetRequiredService<IMessageQueue>().PublishAsync("m").WaitAsync(Patience)
        );
        var start = await Assert.ThrowsAsync<MqException>(() => host.StartAsync());

        Assert.Equal((MqError.Unavailable, MqError.StoreRefused), (early.Error, start.Error));
        Assert.Contains(start.Message, early.Message);
    }

    [Fact]
    public async Task Settings_come_from_JSON_and_the_environment_on_top_of_the_code()
    {
        AddJson(
            """
            { "Mq": { "ShutdownTimeout": "00:00:03", "Queues": { "q": {
              "Capacity": 5, "max-bytes": "2MiB", "MaxMessageSize": 100,
              "Consumers": {
                "SendMail": { "Concurrency": 2, "After": [], "Filter": { "Contains": "True", "IgnoreCase": true } },
                "ship": { "Type": "Pull", "After": ["send-mail"] }
              } } } } }
            """
        );
        _builder.Configuration.AddInMemoryCollection(
            new Dictionary<string, string?>
            {
                ["MQ:QUEUES:Q:CAPACITY"] = "Unbounded",
                ["MQ:QUEUES:Q:CONSUMERS:SENDMAIL:CONCURRENCY"] = "4",
            }
        );
        using var host = Build(q => q.Consumer("send-mail", _ => { }).Tap(() => q.Capacity = 1));
        await host.StartAsync();

        var status = await host.Services.GetRequiredKeyedService<IMessageQueue>("q").GetStatusAsync();

        Assert.Equal((null, 2 << 20, 100), (status.Capacity, status.MaxBytes, status.MaxMessageSize));
        Assert.Equal([("send-mail", 4), ("ship", 1000)], status.Consumers.Select(c => (c.Name, c.Concurrency)));
        Assert.Equal(["send-mail"], status.Consumers[1].After);
        await host.StopAsync();
    }

    [Theory]
    [InlineData(
        """{ "Queues": { "q": { "Capasity": 5 } } }""",
        "Capasity is not a known key. Did you mean 'capacity'?"
    )]
    [InlineData("""{ "Queues": { "q": { "Capacity": "many" } } }""", "mq.queues.q.capacity must be a whole number")]
    [InlineData("""{ "Queues": { "qq": { "Capacity": 5 } } }""", "queue 'qq' has no consumers there")]
    [InlineData("""{ "Queues": { "q": { "Consumers": { "x": { "Concurrency": 2 } } } } }""", "no handler of that name")]
    [InlineData("""{ "DataDir": "a", "data-dir": "b" }""", "also set under another spelling")]
    public async Task A_bad_setting_fails_the_start_and_is_named(string section, string expected)
    {
        AddJson($$"""{ "Mq": {{section}} }""");
        using var host = Build(q => q.PullConsumer("c"));

        var refusal = await Assert.ThrowsAsync<MqException>(() => host.StartAsync());

        Assert.Contains(expected, refusal.Message);
    }

    [Fact]
    public async Task An_absent_consumer_a_stranded_queue_and_an_open_breaker_each_degrade_health()
    {
        var earlier = new MqOptions { Store = MqStore.Sqlite(_folder) }
            .Queue("old", q => q.PullConsumer("c"))
            .Queue("q", q => q.PullConsumer("gone"));
        await using (var queues = await MessageQueues.StartAsync(earlier))
            await Task.WhenAll(queues.Select(queue => queue.PublishAsync("m")));
        using var host = Build(q => q.Consumer("c", _ => throw new TimeoutException(), c => c.Breaker(failures: 1)));
        var health = host.Services.GetRequiredService<HealthCheckService>();
        Assert.Equal(HealthStatus.Unhealthy, (await health.CheckHealthAsync()).Status);

        await host.StartAsync();
        await _log.NextAsync("Queue 'old' is not declared");
        await host.Services.GetRequiredService<IMessageQueue>().PublishAsync("m");
        await _log.NextAsync("has opened");

        var report = (await health.CheckHealthAsync()).Entries["mq"];
        Assert.Equal(HealthStatus.Degraded, report.Status);
        Assert.Contains("Consumer 'gone' of queue 'q' is absent", report.Description);
        Assert.Contains("The breaker of consumer 'c' of queue 'q' is open.", report.Description);
        Assert.Contains("Queue 'old' is not declared", report.Description);
        await host.StopAsync();
    }

    private void AddJson(string json) =>
        _builder.Configuration.AddJsonStream(new MemoryStream(Encoding.UTF8.GetBytes(json)));

    private void AddQueue(Action<QueueOptions> configure) =>
        _builder.Services.AddMq(mq => mq.Store = MqStore.Sqlite(_folder)).AddMq(mq => mq.Queue("q", configure));

    private IHost Build(Action<QueueOptions> configure)
    {
        AddQueue(configure);
        return _builder.Build();
    }

    private sealed class Publishing(string name, IServiceProvider services) : IHostedService
    {
        private readonly IMessageQueue _queue = services.GetRequiredService<IMessageQueue>();

        public Task StartAsync(CancellationToken cancellationToken) =>
            _queue.PublishAsync($"{name} starts", cancellationToken);

        public Task StopAsync(CancellationToken cancellationToken) =>
            _queue.PublishAsync($"{name} stops", cancellationToken);
    }
}
