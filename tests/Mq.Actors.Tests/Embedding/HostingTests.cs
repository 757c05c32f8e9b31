using Akka.Actor;
using Akka.Hosting;
using Akka.Persistence;
using Microsoft.Data.Sqlite;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Diagnostics.HealthChecks;
using Microsoft.Extensions.Hosting;

namespace Mq.Tests.Embedding;

public sealed class HostingTests : IDisposable
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(30);
    private static readonly PublishOptions Processed = new(WaitUntil.Processed, Patience);

    private readonly string _folder = Directory.CreateTempSubdirectory("mq-test-").FullName;

    public void Dispose()
    {
        SqliteConnection.ClearAllPools();
        Directory.Delete(_folder, recursive: true);
    }

    [Fact]
    public async Task Several_queues_are_found_by_injection_and_in_the_registry()
    {
        using var host = Build(akka =>
            akka.WithMessageQueue("first", q => q.PullConsumer("c"))
                .WithMessageQueue<HostingTests>("second", q => q.PullConsumer("c"))
        );
        var (first, second) = (
            host.Services.GetRequiredKeyedService<MessageQueue>("first"),
            host.Services.GetRequiredService<MessageQueues>()["second"]
        );
        var early = await first.PublishAsync("before the start").WaitAsync(Patience);
        await host.StartAsync();

        var registry = host.Services.GetRequiredService<ActorRegistry>();
        Assert.Equal(first.Publisher, await registry.GetAsync<MessageQueue>());
        await (await registry.GetAsync<HostingTests>()).Ask<QueueProtocol.Published>(
            new QueueProtocol.Publish("told"),
            Patience
        );
        Assert.Equal(early, (await first.Pull("c").TakeAsync()).Id);
        Assert.Equal("told", (await second.Pull("c").TakeAsync()).Message.Text);
        Assert.Contains(
            "several queues",
            Assert.Throws<MqException>(host.Services.GetRequiredService<MessageQueue>).Message
        );
        await host.StopAsync();
    }

    [Fact]
    public async Task Configured_options_and_each_piece_of_the_builders_HOCON_apply_on_top_of_the_code()
    {
        using var host = Build(
            akka =>
                akka.AddHocon("mq.queues.q { capacity = 7, consumers.c.concurrency = 9 }", HoconAddMode.Append)
                    .WithMessageQueue("q", q => q.Consumer("c", _ => { }).Tap(() => q.Capacity = 1))
                    .AddHocon("mq.queues.q.consumers.c.concurrency = 3", HoconAddMode.Prepend)
                    .AddHocon("mq.queues.q.max-bytes = 5MiB", HoconAddMode.Append),
            services => services.Configure<MqOptions>(mq => mq.Queue("q", q => q.MaxMessageSize = 99))
        );
        await host.StartAsync();

        var status = await host.Services.GetRequiredService<IMessageQueue>().GetStatusAsync();

        Assert.Equal(
            (7, 3, 5 << 20, 99),
            (status.Capacity, status.Consumers[0].Concurrency, status.MaxBytes, status.MaxMessageSize)
        );
        await host.StopAsync();
    }

    [Fact]
    public async Task A_program_that_reads_its_HOCON_itself_keeps_what_it_sets_afterwards()
    {
        var config = Akka.Configuration.ConfigurationFactory.ParseString("mq.queues.q.capacity = 7");
        using var host = Build(akka =>
            akka.AddHocon(config, HoconAddMode.Prepend)
                .WithMessageQueues(mq => mq.Read(config).Queue("q", q => q.Capacity = 8))
        );
        await host.StartAsync();

        Assert.Equal(8, (await host.Services.GetRequiredService<MessageQueue>().GetStatusAsync()).Capacity);
        await host.StopAsync();
    }

    [Fact]
    public async Task Queues_that_are_declared_in_both_ways_are_refused()
    {
        using var host = Build(
            akka => akka.WithMessageQueue("q", q => q.PullConsumer("c")),
            services => services.AddMq(mq => mq.Queue("other", _ => { }).Store = MqStore.Memory)
        );

        var refusal = await Assert.ThrowsAsync<MqException>(() => host.StartAsync());

        Assert.Contains("both with AddMq and inside AddAkka", refusal.Message);
    }

    [Fact]
    public async Task Each_attempt_of_a_class_has_a_scope_of_its_own()
    {
        using var host = Build(akka =>
            akka.WithMessageQueue("q", q => q.Consumer<FailsOnce>("c", c => c.Retry(backoff: TimeSpan.Zero)))
        );
        await host.StartAsync();

        var receipt = await host
            .Services.GetRequiredService<MessageQueue>()
            .PublishAsync(Message.FromJson(21), Processed);

        Assert.Equal("42", receipt.Results!["c"]);
        Assert.Equal(2, host.Services.GetRequiredService<List<Scoped>>().Distinct().Count());
        await host.StopAsync();
    }

    [Fact]
    public async Task A_shutdown_lets_a_running_handler_finish_and_health_says_that_the_queue_is_stopping()
    {
        var calls = new Calls();
        using var host = Build(akka =>
            akka.WithMessageQueue("q", q => q.Consumer("c", calls.Handle).Tap(() => q.Capacity = 1))
        );
        await host.StartAsync();
        var (queue, health) = (
            host.Services.GetRequiredService<MessageQueue>(),
            host.Services.GetRequiredService<HealthCheckService>()
        );
        await queue.PublishAsync("running");
        var (call, waiting) = (await calls.NextAsync(), queue.PublishAsync("waiting"));
        Assert.Equal(HealthStatus.Healthy, (await health.CheckHealthAsync()).Entries["mq"].Status);

        var stop = host.StopAsync();
        Assert.Equal(MqError.Unavailable, (await Assert.ThrowsAsync<MqException>(() => waiting)).Error);
        Assert.Equal("Queue 'q' is stopping.", (await health.CheckHealthAsync()).Entries["mq"].Description);
        call.Succeed();
        await stop;

        Assert.Equal("completed", (await MqStore.ReadAuditAsync(_folder, "q", new AuditQuery()).LastAsync()).Event);
    }

    [Fact]
    public async Task A_handler_that_outlasts_the_shutdown_phase_is_interrupted_and_the_store_closed_cleanly()
    {
        var calls = new Calls();
        using var host = Build(akka =>
            akka.AddHocon("akka.coordinated-shutdown.phases.service-stop.timeout = 1s", HoconAddMode.Prepend)
                .WithMessageQueue("q", q => q.Consumer("c", calls.Handle))
        );
        await host.StartAsync();
        await host.Services.GetRequiredService<MessageQueue>().PublishAsync("slow");
        var call = await calls.NextAsync();
        await host.StopAsync();

        await using var again = await MessageQueues.StartAsync(
            new MqOptions { Store = MqStore.Sqlite(_folder) }.Queue("q", q => q.Consumer("c", calls.Handle))
        );
        var repeat = await calls.NextAsync();
        Assert.Equal(
            (true, true, 1),
            (
                call.Delivery.CancellationToken.IsCancellationRequested,
                repeat.Delivery.Redelivered,
                repeat.Delivery.Attempt
            )
        );
        repeat.Succeed();
    }

    [Fact]
    public async Task An_application_keeps_its_own_journal_serializers_and_dispatchers()
    {
        var own = Path.Combine(_folder, "application.db");
        using var host = Build(akka =>
            akka.WithMessageQueue("q", q => q.Consumer("c", _ => { }))
                .AddHocon(
                    $$"""
                    akka.persistence.journal {
                      plugin = akka.persistence.journal.sql
                      sql { class = "Akka.Persistence.Sql.Journal.SqlWriteJournal, Akka.Persistence.Sql", provider-name = SQLite.MS, connection-string = "Data Source={{own.Replace(
                        '\\',
                        '/'
                    )}}" }
                    }
                    """,
                    HoconAddMode.Prepend
                )
        );
        var system = host.Services.GetRequiredService<ActorSystem>();
        var before = Settings();
        await host.StartAsync();

        Assert.Equal(1, await system.ActorOf<Diary>().Ask<long>("an event", Patience));
        Assert.Equal(
            MessageState.Completed,
            (await host.Services.GetRequiredService<MessageQueue>().PublishAsync(new Message("m"), Processed)).State
        );
        Assert.Equal(2, await system.ActorOf<Diary>().Ask<long>("another", Patience));
        Assert.Equal(before, Settings());
        await host.StopAsync();
        Assert.Equal("diary", Ids(own, "journal"));
        Assert.Equal("mq/q/0", Ids(Path.Combine(_folder, "mq.db"), "mq_journal"));

        string Settings() =>
            string.Join(
                "|",
                system.Settings.Config.GetString("akka.persistence.journal.plugin"),
                system.Settings.Config.GetConfig("akka.actor.default-dispatcher"),
                system.Serialization.FindSerializerForType(typeof(byte[])).Identifier,
                system.Serialization.FindSerializerForType(typeof(HostingTests)).Identifier,
                string.Join(",", system.Settings.Loggers),
                system.Settings.LogLevel
            );

        static object? Ids(string file, string table)
        {
            using var connection = new SqliteConnection($"Data Source={file}");
            connection.Open();
            return new SqliteCommand(
                $"SELECT group_concat(DISTINCT persistence_id) FROM {table}",
                connection
            ).ExecuteScalar();
        }
    }

    private IHost Build(Action<AkkaConfigurationBuilder> configure, Action<IServiceCollection>? addServices = null) =>
        new HostBuilder()
            .ConfigureServices(services =>
            {
                services.AddSingleton(new List<Scoped>()).AddScoped<Scoped>().AddHealthChecks();
                addServices?.Invoke(services);
                services
                    .AddMessageQueues()
                    .AddAkka("test", akka =>
                        configure(
                            akka.AddHocon("akka.loglevel = WARNING", HoconAddMode.Append)
                                .WithMessageQueues(mq => mq.Store = MqStore.Sqlite(_folder))
                        )
                    );
            })
            .Build();

    private sealed class Scoped(List<Scoped> disposed) : IDisposable
    {
        public void Dispose() => disposed.Add(this);
    }

    private sealed class FailsOnce : IConsumer<int>
    {
        public FailsOnce(Scoped scoped) => Assert.NotNull(scoped);

        public Task HandleAsync(int body, Delivery delivery)
        {
            delivery.SetResult($"{2 * body}");
            return delivery.Attempt == 1 ? throw new TimeoutException() : Task.CompletedTask;
        }
    }

    private sealed class Diary : ReceivePersistentActor
    {
        public Diary()
        {
            Recover<string>(_ => { });
            Command<string>(text => Persist(text, _ => Sender.Tell(LastSequenceNr)));
        }

        public override string PersistenceId => "diary";
    }
}
