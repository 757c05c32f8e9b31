using Microsoft.Data.Sqlite;
using Microsoft.EntityFrameworkCore.Diagnostics;
using Microsoft.EntityFrameworkCore.Metadata;
using Microsoft.Extensions.Diagnostics.HealthChecks;

namespace Mq.EntityFrameworkCore.Tests.Model;

public sealed class SetUpTests(PostgresServer postgres) : OutboxTest(postgres)
{
    [Theory]
    [InlineData("pool")]
    [InlineData("factory")]
    [InlineData("pooled factory")]
    [InlineData("lazy-loading proxies")]
    [InlineData("change-tracking proxies")]
    [InlineData("upper snake case")]
    public async Task The_outbox_works_with_each_way_to_set_a_context_up(string way)
    {
        var database = await NewDatabaseAsync();
        var queues = await StartQueuesAsync();
        var app = await StartReplicaAsync(database, queues, services => _ = way switch
            {
                "pool" => services.AddDbContextPool<ShopDb>(options => database.Configure(options)),
                "factory" => services.AddDbContextFactory<ShopDb>(options => database.Configure(options)),
                "pooled factory" => services.AddPooledDbContextFactory<ShopDb>(options => database.Configure(options)),
                "lazy-loading proxies" => services.AddDbContext<ShopDb>(options =>
                    database.Configure(options).UseLazyLoadingProxies()
                ),
                "change-tracking proxies" => services.AddDbContext<ShopDb>(options =>
                    database.Configure(options).UseChangeTrackingProxies()
                ),
                _ => services.AddDbContext<ShopDb>(options =>
                    database.Configure(options).UseUpperSnakeCaseNamingConvention()
                ),
            });

        // A pool hands this context out again.
        await using (var scope = app.Services.CreateAsyncScope())
            scope.ServiceProvider.GetRequiredService<ShopDb>().Publish("orders", "never saved");
        await app.PublishAsync("a", "b");
        await app.PublishAsync("c");

        Assert.Equal(["a", "b", "c"], await RelayedAsync(app, queues["orders"]));
    }

    [Theory, MemberData(nameof(Providers))]
    public async Task The_outbox_lives_with_rules_that_an_application_has_for_all_its_entities(Provider provider)
    {
        var database = await NewDatabaseAsync(provider);
        var queues = await StartQueuesAsync();
        var app = await StartReplicaAsync(database, queues, services =>
            services
                .AddDbContext<ShopDb, OpinionatedDb>(options => database.Configure(options))
                .ConfigureDbContext<OpinionatedDb>((provider, options) => options.UseMqOutbox(provider))
        );

        await app.SaveAsync(db =>
            db.Orders.AddRange(new Order { Id = 1, Customer = "ann" }, new Order { Id = 2, Customer = "bob" })
        );

        Assert.Equal(["ann", "bob"], await RelayedAsync(app, queues["orders"]));
        Assert.Contains("events_identity", app.NewDb().Database.GenerateCreateScript(), StringComparison.Ordinal);
    }

    [Theory, MemberData(nameof(Providers))]
    public async Task Missing_tables_are_reported_until_the_application_migrates(Provider provider)
    {
        var database = await NewDatabaseAsync(provider);
        var queues = await StartQueuesAsync();
        var app = Own(
            new Replica(queues, services =>
                services.AddMqOutbox<ShopDb>().AddDbContext<ShopDb>(options => database.Configure(options))
            )
        );
        await app.StartAsync();

        Assert.Contains(
            "Add a migration",
            await app.LoggedAsync("does not have the outbox's tables", Deadline),
            StringComparison.Ordinal
        );
        Assert.Equal(HealthStatus.Degraded, (await app.HealthAsync()).Status);
        Assert.Empty(Directory.GetFiles(Folder));

        await app.NewDb().Database.MigrateAsync();
        await app.PublishAsync("a");

        Assert.Equal(["a"], await RelayedAsync(app, queues["orders"]));
        await app.LoggedAsync("no longer waits to read its table", Deadline);
        Assert.Equal(HealthStatus.Healthy, (await app.HealthAsync()).Status);
    }

    [Fact]
    public async Task An_interceptor_can_publish_as_a_save_begins()
    {
        var database = await NewDatabaseAsync();
        var queues = await StartQueuesAsync();
        var app = await StartReplicaAsync(database, queues, services =>
            services.AddDbContext<ShopDb>(options =>
                database.Configure(options).AddInterceptors(new PublishesEachSave())
            )
        );

        await app.PublishAsync("a");

        Assert.Equal(["a", "saving"], await RelayedAsync(app, queues["orders"]));
    }

    [Fact]
    public async Task A_context_that_is_made_by_hand_names_the_call_that_it_needs()
    {
        var database = await NewDatabaseAsync();
        var queues = await StartQueuesAsync();
        var app = await StartReplicaAsync(database, queues);
        await using var plain = new ShopDb(database.Configure(new DbContextOptionsBuilder()).Options);
        await using var connected = new ShopDb(
            database.Configure(new DbContextOptionsBuilder()).UseMqOutbox(app.Services).Options
        );

        var refusal = Assert.Throws<MqException>(() => plain.Publish("orders", "a"));
        connected.Publish("orders", "b");
        await connected.SaveChangesAsync();

        Assert.Contains("AddMqOutbox<ShopDb>(), and UseMqOutbox(services)", refusal.Message, StringComparison.Ordinal);
        Assert.Equal(["b"], await RelayedAsync(app, queues["orders"]));
    }

    [Fact]
    public async Task A_set_up_that_cannot_work_fails_the_start_and_says_why()
    {
        var queues = await StartQueuesAsync();
        await using var shared = new SqliteConnection("Data Source=:memory:");

        await AssertStartFailsAsync("Call AddDbContext<ShopDb>()", services => services.AddMqOutbox<ShopDb>());
        await AssertStartFailsAsync("the same connection", services =>
            services.AddMqOutbox<ShopDb>().AddDbContext<ShopDb>(options => options.UseSqlite(shared))
        );
        await AssertStartFailsAsync("PollInterval", services =>
            services.AddMqOutbox<ShopDb>(options => options.PollInterval = TimeSpan.Zero)
        );
        await AssertStartFailsAsync("Call AddMq", services =>
            services
                .AddMqOutbox<ShopDb>()
                .Remove(services.Single(service => service.ServiceType == typeof(IMessageQueues)))
        );

        async Task AssertStartFailsAsync(string text, Action<IServiceCollection> configure)
        {
            var refusal = await Assert.ThrowsAsync<MqException>(Own(new Replica(queues, configure)).StartAsync);
            Assert.Contains(text, refusal.Message, StringComparison.Ordinal);
        }
    }

    private sealed class PublishesEachSave : SaveChangesInterceptor
    {
        public override ValueTask<InterceptionResult<int>> SavingChangesAsync(
            DbContextEventData eventData,
            InterceptionResult<int> result,
            CancellationToken cancellationToken = default
        )
        {
            eventData.Context!.Publish("orders", "saving");
            return new(result);
        }
    }

    private sealed class OpinionatedDb(DbContextOptions<OpinionatedDb> options) : ShopDb(options)
    {
        public override Task<int> SaveChangesAsync(CancellationToken cancellationToken = default)
        {
            foreach (var order in ChangeTracker.Entries<Order>().ToList())
                this.Publish("orders", order.Entity.Customer);
            foreach (var entry in ChangeTracker.Entries())
                entry.Property("Author").CurrentValue = "me";
            return base.SaveChangesAsync(cancellationToken);
        }

        protected override void ConfigureConventions(ModelConfigurationBuilder configurationBuilder)
        {
            configurationBuilder.Properties<string>().HaveMaxLength(5);
            configurationBuilder.Properties<DateTime>().HaveConversion<long>();
            configurationBuilder.Properties<bool>().HaveConversion<string>();
        }

        protected override void OnModelCreating(ModelBuilder modelBuilder)
        {
            if (Database.IsNpgsql())
                modelBuilder.HasDefaultSchema("Shop").UseHiLo();
            modelBuilder.Entity<OutboxMessage>().ToTable("events").HasQueryFilter(row => false);
            modelBuilder.Entity<OutboxMessage>().Property(row => row.Queue).HasColumnName("Queue Name");
            modelBuilder.HasChangeTrackingStrategy(ChangeTrackingStrategy.ChangedNotifications);
            modelBuilder.Entity<Order>().HasChangeTrackingStrategy(ChangeTrackingStrategy.Snapshot);
            foreach (var entity in modelBuilder.Model.GetEntityTypes())
            {
                modelBuilder.Entity(entity.ClrType).Property<string>("Author");
                foreach (var property in entity.GetProperties())
                {
                    property.IsNullable = false;
                    property.ValueGenerated = ValueGenerated.Never;
                }
            }
        }
    }
}
