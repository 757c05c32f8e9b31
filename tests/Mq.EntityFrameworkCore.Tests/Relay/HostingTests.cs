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

        var orders = await StartHostAsync(url);
        await app.Outbox.WaitUntilEmptyAsync(Deadline);

        Assert.Equal(3001, await CheckOrdersAsync(app.NewDb(), orders));
        Assert.Equal(
            trace,
            (await AcceptedAsync(orders)).Single(message => message.Key == "traced").TraceContext.TraceId
        );
        var setAside = await app.NewDb().Set<OutboxMessage>().SingleAsync();
        Assert.Contains("max-message-size is 100", setAside.Reason, StringComparison.Ordinal);
    }

    private async Task<IMessageQueue> StartHostAsync(string url)
    {
        var builder = WebApplication.CreateSlimBuilder();
        builder.Logging.ClearProviders();
        builder.WebHost.UseUrls(url);
        builder.Services.AddMq(mq =>
        {
            mq.Store = MqStore.Sqlite(Path.Combine(Folder, "store"));
            mq.Queue("orders", queue =>
            {
                queue.Partitions = 2;
                queue.MaxMessageSize = 100;
                queue.Type<OrderPlaced>("placed").PullConsumer("take");
            });
        });
        var host = Own(builder.Build());
        host.MapMq("/mq");
        await host.StartAsync();
        return host.Services.GetRequiredService<IMessageQueues>()["orders"];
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
