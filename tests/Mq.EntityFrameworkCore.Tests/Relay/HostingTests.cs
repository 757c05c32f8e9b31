using System.Diagnostics;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace Mq.EntityFrameworkCore.Tests.Relay;

public sealed class HostingTests(PostgresServer postgres) : OutboxTest(postgres)
{
    [Fact]
    public async Task An_application_that_embeds_its_queues_relays_what_it_commits_before_its_start()
    {
        var database = await NewDatabaseAsync();
        var builder = Host.CreateEmptyApplicationBuilder(settings: null);
        builder.Services.AddMqOutbox<ShopDb>();
        builder.Services.AddDbContext<ShopDb>(options => database.Configure(options));
        builder.Services.AddMq(mq =>
        {
            mq.Store = MqStore.Sqlite(Path.Combine(Folder, "store"));
            mq.Queue("orders", queue => queue.Type<OrderPlaced>("placed").Consumer<ShipOrder>("ship"));
        });
        using var app = builder.Build();
        await using var scope = app.Services.CreateAsyncScope();
        var db = scope.ServiceProvider.GetRequiredService<ShopDb>();
        await db.Database.EnsureCreatedAsync();
        db.Publish("orders", new OrderPlaced("ann", 1));
        await db.SaveChangesAsync();

        await app.StartAsync();
        var orders = app.Services.GetRequiredService<IMessageQueues>()["orders"];
        await app.Services.GetRequiredService<MqOutbox<ShopDb>>().WaitUntilIdleAsync([orders], Deadline);
        await app.StopAsync();

        Assert.Equal("ann", (await db.Orders.SingleAsync()).Customer);
    }

    [Fact]
    public async Task An_outbox_publishes_through_a_client_once_the_host_is_there()
    {
        var database = await NewDatabaseAsync();
        var url = $"http://127.0.0.1:{Ports.Free()}";
        var options = new MqClientOptions { Url = $"{url}/mq", RetryTimeout = TimeSpan.Zero };
        var client = Own(new MqClient(options.Queue("orders", queue => queue.Type<OrderPlaced>("placed"))));
        var app = await StartReplicaAsync(database, client);
        ActivityTraceId trace;
        using (var request = new Activity("request").Start())
        {
            trace = request.TraceId;
            await app.SaveAsync(db => db.Place("traced", 0));
        }
        await app.SaveAsync(db =>
        {
            db.Publish("orders", new OrderPlaced(new string('x', 200), 0), key: "customer-0");
            for (var number = 0; number < 3000; number++)
                db.Place($"customer-{number % 10}", number);
        });
        await app.LoggedAsync("cannot reach queue 'orders'", Deadline);

        var orders = OrdersOf(await StartHostAsync(url, partitions: 2));
        await app.Outbox.WaitUntilEmptyAsync(Deadline);

        Assert.Equal(3001, await CheckOrdersAsync(app.NewDb(), orders));
        Assert.Equal(
            trace,
            (await AcceptedAsync(orders)).Single(message => message.Key == "traced").TraceContext.TraceId
        );
        var setAside = await app.NewDb().Set<OutboxMessage>().SingleAsync();
        Assert.Contains("max-message-size is 100", setAside.Reason, StringComparison.Ordinal);
    }

    [Fact]
    public async Task Replicas_from_before_and_after_a_queue_got_more_partitions_publish_a_row_once()
    {
        var database = await NewDatabaseAsync();
        var url = $"http://127.0.0.1:{Ports.Free()}";
        var options = new MqClientOptions { Url = $"{url}/mq" };
        options.Queue("orders", queue => queue.Type<OrderPlaced>("placed"));
        var gate = Task.CompletedTask;
        var frozen = new TaskCompletionSource();
        var lateRequest = new TaskCompletionSource<Task>();
        var slow = new HookedQueues(Own(new MqClient(options)), async (_, publish) =>
        {
            if (gate.IsCompleted)
                return await publish();
            frozen.TrySetResult();
            await gate;
            var request = publish();
            lateRequest.TrySetResult(request);
            return await request;
        });
        var oldHost = await StartHostAsync(url, partitions: 1);
        var older = await StartReplicaAsync(database, slow, services =>
            services.AddMqOutbox<ShopDb>(outbox => outbox.Name = "shop")
        );
        await older.SaveAsync(db => db.Place("ann", 1));
        await older.Outbox.WaitUntilEmptyAsync(Deadline);
        await oldHost.StopAsync();
        var orders = OrdersOf(await StartHostAsync(url, partitions: 2));

        // A row with no key may fall to any partition. This one avoids that of the older replica's checkpoint.
        var otherPartition = 1 - (await orders.GetLimitsAsync()).PartitionOf("outbox-shop-0");
        var thaw = new TaskCompletionSource();
        gate = thaw.Task;
        await older.SaveAsync(db =>
        {
            db.Publish("orders", new OrderPlaced("bob", 1));
            db.Set<OutboxMessage>().Local.Single().RoutingHash = otherPartition;
        });
        await frozen.Task.WaitAsync(Deadline);
        var newer = await StartReplicaAsync(database, Own(new MqClient(options)));
        await newer.Outbox.WaitUntilEmptyAsync(Deadline);
        thaw.SetResult();
        await Record.ExceptionAsync(() => lateRequest.Task.Unwrap().WaitAsync(Deadline));

        Assert.Single(await AcceptedAsync(orders));
    }

    [Fact]
    public async Task A_stop_does_not_wait_for_a_lock_on_the_sqlite_file()
    {
        var database = await NewDatabaseAsync();
        database = database with { ConnectionString = database.ConnectionString + ";Default Timeout=0" };
        var queues = await StartQueuesAsync();
        var app = await CreateReplicaAsync(database, queues);
        await app.SaveAsync(db => db.Add(new OutboxIdentity { Id = 1, Name = "shop" }));
        await app.PublishAsync("a");
        await using var writer = await app.NewDb().Database.BeginTransactionAsync();
        await app.StartAsync();

        // The relay now waits for the lock to delete the row, and SQLite's driver ignores a cancellation.
        await AwaitAcceptedAsync(queues["orders"], 1);

        await app.StopAsync().WaitAsync(TimeSpan.FromSeconds(20));
    }

    private static IMessageQueue OrdersOf(WebApplication host) =>
        host.Services.GetRequiredService<IMessageQueues>()["orders"];

    private async Task<WebApplication> StartHostAsync(string url, int partitions)
    {
        var builder = WebApplication.CreateSlimBuilder();
        builder.Logging.ClearProviders();
        builder.WebHost.UseUrls(url);
        builder.Services.AddMq(mq =>
        {
            mq.Store = MqStore.Sqlite(Path.Combine(Folder, $"store-{partitions}"));
            mq.Queue("orders", queue =>
            {
                queue.Partitions = partitions;
                queue.MaxMessageSize = 100;
                queue.Type<OrderPlaced>("placed").PullConsumer("take");
            });
        });
        var host = Own(builder.Build());
        host.MapMq("/mq");
        await host.StartAsync();
        return host;
    }

    private sealed class ShipOrder(ShopDb db) : IConsumer<OrderPlaced>
    {
        public Task HandleAsync(OrderPlaced message, Delivery delivery)
        {
            db.Orders.Add(new Order { Customer = message.Customer });
            return db.SaveChangesAsync();
        }
    }
}
