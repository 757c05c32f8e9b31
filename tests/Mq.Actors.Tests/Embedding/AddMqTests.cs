using System.Text;
using Akka.Actor;
using Akka.Hosting;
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

        var id = (await queue.TryPublishAsync("early").WaitAsync(Patience))!.Value;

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

    [Fact]
    public async Task The_environment_overrides_a_key_in_any_spelling_and_renames_nothing()
    {
        AddJson(
            """
            { "Mq": { "DataDir": "unused", "Queues": { "order_events": { "max-bytes": "2MiB",
              "Consumers": { "ship": { "Type": "pull", "Breaker": { "Failures": 1 } } } } } } }
            """
        );
        _builder.Configuration.AddInMemoryCollection(
            new Dictionary<string, string?>
            {
                ["MQ:QUEUES:ORDEREVENTS:MAXBYTES"] = "3MiB",
                ["MQ:QUEUES:ORDEREVENTS:CONSUMERS:SHIP:BREAKER"] = "off",
            }
        );
        _builder.Services.AddMq(mq => mq.Store = MqStore.Memory);
        using var host = _builder.Build();
        await host.StartAsync();

        var queue = host.Services.GetRequiredService<MessageQueue>();

        Assert.Equal(("order_events", 3 << 20), (queue.Name, (await queue.GetStatusAsync()).MaxBytes));
        Assert.Equal([("ship", null)], queue.Declared.Consumers.Select(consumer => (consumer.Name, consumer.Breaker)));
        Assert.False(Directory.Exists("unused"));
        await host.StopAsync();
    }

    [Fact]
    public async Task The_environment_changes_a_schedule_of_the_code()
    {
        _builder.Configuration.AddInMemoryCollection(
            new Dictionary<string, string?> { ["MQ:QUEUES:Q:SCHEDULES:NIGHTLYREPORT:TIMEZONE"] = "Asia/Tokyo" }
        );
        using var host = Build(queue => queue.Schedule("nightly-report", "0 2 * * *", "report"));
        await host.StartAsync();

        var status = await host.Services.GetRequiredService<MessageQueue>().GetStatusAsync();

        Assert.Equal([("nightly-report", "Asia/Tokyo")], status.Schedules.Select(one => (one.Name, one.TimeZone)));
        await host.StopAsync();
    }

    [Fact]
    public async Task At_a_stop_nobody_waits_for_room_that_cannot_come()
    {
        var calls = new Calls();
        _builder.Services.AddSingleton<IHostedService>(services => new Publishing("before", services));
        _builder.Services.AddMq(mq => mq.Queue("q", q => q.Capacity = 1));
        using var host = Build(q => q.Consumer("c", calls.Handle, c => c.Retry(backoff: TimeSpan.FromHours(1))));
        await host.StartAsync();
        (await calls.NextAsync()).Fail();
        var waiting = host.Services.GetRequiredService<IMessageQueue>().PublishAsync("waits");

        var stopping = await Assert.ThrowsAsync<MqException>(() => host.StopAsync().WaitAsync(Patience));

        Assert.Equal(MqError.Unavailable, stopping.Error);
        Assert.Equal(MqError.Unavailable, (await Assert.ThrowsAsync<MqException>(() => waiting)).Error);
    }

    [Fact]
    public async Task A_handler_that_outlasts_the_shutdown_timeout_is_cancelled_in_its_turn_and_loses_no_attempt()
    {
        var calls = new Calls();
        _builder.Services.AddSingleton<IHostedService>(services => new Publishing("before", services));
        _builder.Services.AddMq(mq => mq.ShutdownTimeout = TimeSpan.Zero);
        using var host = Build(q => q.Consumer("c", calls.Handle));
        await host.StartAsync();
        var call = await calls.NextAsync();
        var earlierService = host.Services.GetServices<IHostedService>().OfType<Publishing>().Single();
        var wasCancelled = false;
        earlierService.OnStopping = () => wasCancelled = call.Delivery.CancellationToken.IsCancellationRequested;

        await host.StopAsync().WaitAsync(Patience);

        Assert.True(wasCancelled);
        Assert.Empty(await FailuresAsync());
    }

    [Fact]
    public async Task Services_that_are_disposed_without_a_stop_cost_no_attempt()
    {
        var services = new ServiceCollection().BuildServiceProvider();
        var started = new Calls();
        var options = new MqOptions { Store = MqStore.Sqlite(_folder), Services = services };
        await using (
            var queues = await MessageQueues.StartAsync(options.Queue("q", q => q.Consumer("c", UseServicesAsync)))
        )
        {
            await queues["q"].PublishBatchAsync([new("first"), new("second")]);
            var call = await started.NextAsync();
            var waiting = queues["q"].PublishAsync(new Message("third"), new(WaitUntil.Processed));
            await services.DisposeAsync();
            call.Succeed();

            Assert.Equal(MessageState.Pending, (await waiting.WaitAsync(Patience)).State);
        }
        Assert.Empty(await FailuresAsync());

        async Task UseServicesAsync(Delivery delivery)
        {
            if (delivery.Message.Text == "first")
                await started.Handle(delivery);
            delivery.Services.GetService<IHost>();
        }
    }

    [Fact]
    public async Task Handlers_stop_before_the_applications_own_actors()
    {
        _builder.Services.AddAkka("shop", akka =>
            akka.WithActors((system, registry) => registry.Register<Acking>(system.ActorOf<Acking>()))
        );
        using var host = Build(q => q.ActorConsumer<Acking>("c"));
        await host.StartAsync();
        var queue = host.Services.GetRequiredService<IMessageQueue>();
        Assert.Equal(
            MessageState.Completed,
            (await queue.PublishAsync(new Message("m"), new(WaitUntil.Processed))).State
        );

        await CoordinatedShutdown
            .Get(host.Services.GetRequiredService<ActorSystem>())
            .Run(CoordinatedShutdown.ClrExitReason.Instance);

        Assert.Equal(
            MessageState.Pending,
            (await queue.PublishAsync(new Message("m"), new(WaitUntil.Processed)).WaitAsync(Patience)).State
        );
        await host.StopAsync();
        Assert.Empty(await FailuresAsync());
    }

    [Theory]
    [InlineData(
        """{ "Queues": { "q": { "Capasity": 5 } } }""",
        "Capasity is not a known key. Did you mean 'capacity'?"
    )]
    [InlineData("""{ "Queues": { "q": { "Capacity": "many" } } }""", "mq.queues.q.capacity must be a whole number")]
    [InlineData("""{ "Queues": { "qq": { "Capacity": 5 } } }""", "queue 'qq' has no consumers there")]
    [InlineData("""{ "Queues": { "q": { "Consumers": { "x": { "Concurrency": 2 } } } } }""", "no handler of that name")]
    [InlineData("""{ "Queues": { "q": { "Capacity": null } } }""", "or unbounded, not null")]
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

    private ValueTask<List<AuditEntry>> FailuresAsync() =>
        MqStore.ReadAuditAsync(_folder, "q", new AuditQuery { ErrorsOnly = true }).ToListAsync();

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

        public Action? OnStopping { get; set; }

        public Task StopAsync(CancellationToken cancellationToken)
        {
            OnStopping?.Invoke();
            return _queue.PublishAsync($"{name} stops", CancellationToken.None);
        }
    }

    private sealed class Acking : UntypedActor
    {
        protected override void OnReceive(object message) => Sender.Tell(new Status.Success(null));
    }
}
