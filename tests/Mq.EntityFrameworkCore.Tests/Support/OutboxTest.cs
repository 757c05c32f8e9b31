namespace Mq.EntityFrameworkCore.Tests.Support;

/// <summary>Gives a test real databases, queues and applications, and removes them afterwards.</summary>
public abstract class OutboxTest(PostgresServer postgres) : IClassFixture<PostgresServer>, IAsyncLifetime, IDisposable
{
    private readonly Stack<IAsyncDisposable> _owned = [];
    private readonly CancellationTokenSource _deadline = new(TimeSpan.FromMinutes(2));

    /// <summary>Where PostgreSQL is missing, the tests that need only it are reported as skipped.</summary>
    public static TheoryData<Provider> Providers =>
        PostgresServer.Missing is null ? [Provider.Sqlite, Provider.Postgres] : [Provider.Sqlite];

    protected string Folder { get; } = Directory.CreateTempSubdirectory("mq-test-outbox-").FullName;

    /// <summary>Ends a wait for something that will never happen.</summary>
    protected CancellationToken Deadline => _deadline.Token;

    public Task InitializeAsync() => Task.CompletedTask;

    public async Task DisposeAsync()
    {
        while (_owned.TryPop(out var owned))
            await owned.DisposeAsync();
        Directory.Delete(Folder, recursive: true);
    }

    public void Dispose()
    {
        _deadline.Dispose();
        GC.SuppressFinalize(this);
    }

    protected static Task<int> SaveAsync(ShopDb db, string text)
    {
        db.Publish("orders", text, key: "one");
        return db.SaveChangesAsync();
    }

    protected static async Task<List<Message>> AcceptedAsync(IMessageQueue queue) =>
        await queue
            .ReadAuditAsync()
            .Where(entry => entry.Event == "accepted")
            .Select(entry => entry.Content!)
            .ToListAsync();

    /// <summary>
    /// Checks in the audit log that each committed order was published once, in its customer's order.
    /// </summary>
    protected static async Task<int> CheckOrdersAsync(ShopDb db, IMessageQueue queue)
    {
        var committed = await db.Orders.Select(order => new OrderPlaced(order.Customer, order.Number)).ToListAsync();
        var published = (await AcceptedAsync(queue)).Select(message => message.Read<OrderPlaced>());

        // The sort is stable, so each customer's messages keep the order of the log.
        Assert.Equal(
            committed.OrderBy(order => order.Customer, StringComparer.Ordinal).ThenBy(order => order.Number),
            published.OrderBy(order => order.Customer, StringComparer.Ordinal)
        );
        return committed.Count;
    }

    protected T Own<T>(T owned)
        where T : IAsyncDisposable
    {
        _owned.Push(owned);
        return owned;
    }

    protected void ExtendDeadline(TimeSpan time) => _deadline.CancelAfter(time);

    protected async Task<Database> NewDatabaseAsync(Provider provider = Provider.Sqlite) =>
        new(
            provider,
            provider == Provider.Sqlite
                ? $"Data Source={Path.Combine(Folder, $"{Guid.NewGuid():N}.db")}"
                : await postgres.NewDatabaseAsync() + ";Connection Idle Lifetime=1;Connection Pruning Interval=1"
        );

    /// <summary>Starts "orders" and "mail", which keep their messages for the pull consumer "take".</summary>
    protected async Task<MessageQueues> StartQueuesAsync(Action<QueueOptions>? orders = null, string? store = null)
    {
        var options = new MqOptions
        {
            Store = MqStore.Sqlite(Path.Combine(Folder, store ?? Guid.NewGuid().ToString("N"))),
        };
        options.Queue("orders", queue => queue.PullConsumer("take")).Queue("mail", queue => queue.PullConsumer("take"));
        options.Queue("orders", queue => orders?.Invoke(queue));
        return Own(await MessageQueues.StartAsync(options));
    }

    /// <summary>An application whose tables exist, and whose relay has not started.</summary>
    protected async Task<Replica> CreateReplicaAsync(
        Database database,
        IMessageQueues queues,
        Action<IServiceCollection>? configure = null
    )
    {
        var replica = Own(new Replica(queues, services =>
            {
                configure?.Invoke(services);
                if (!services.Any(service => service.ServiceType == typeof(ShopDb)))
                    services.AddDbContext<ShopDb>(options => database.Configure(options));
                services.AddMqOutbox<ShopDb>();
            }));
        await replica.NewDb().Database.EnsureCreatedAsync();
        return replica;
    }

    protected async Task<Replica> StartReplicaAsync(
        Database database,
        IMessageQueues queues,
        Action<IServiceCollection>? configure = null
    )
    {
        var replica = await CreateReplicaAsync(database, queues, configure);
        await replica.StartAsync();
        return replica;
    }

    /// <summary>The bodies that a queue has accepted once the outbox is empty.</summary>
    protected async Task<List<string>> RelayedAsync(Replica replica, IMessageQueue queue)
    {
        await replica.Outbox.WaitUntilEmptyAsync(Deadline);
        return (await AcceptedAsync(queue)).ConvertAll(message => message.Text);
    }

    /// <summary>Waits until a queue has accepted so many messages in all.</summary>
    protected async Task<List<Message>> AwaitAcceptedAsync(IMessageQueue queue, int count) =>
        await queue
            .ReadAuditAsync(new AuditQuery { Follow = true }, Deadline)
            .Where(entry => entry.Event == "accepted")
            .Select(entry => entry.Content!)
            .Take(count)
            .ToListAsync();
}
