using Microsoft.EntityFrameworkCore;
using Mq;
using Mq.Cluster;
using WebShop;

var builder = WebApplication.CreateBuilder(args);
builder.Services.AddSingleton<Bank>();
builder.Services.AddShopAccess();

// With PostgreSQL, any number of replicas share the shop's tables and its queues.
if (builder.Configuration.GetConnectionString("Shop") is { Length: > 0 } postgres)
{
    builder.Services.AddDbContext<ShopDb>(db => db.UseNpgsql(postgres));
    builder.Services.AddMq(mq => mq.UsePostgresCluster(postgres));
}
else
{
    Directory.CreateDirectory("data");
    builder.Services.AddDbContext<ShopDb>(db => db.UseSqlite("Data Source=data/shop.db"));
}

builder.Services.AddMq(mq =>
    mq.Queue("orders", queue =>
        queue
            .Type<OrderPlaced>("order-placed")
            .Type<OrderCancelled>("order-cancelled")
            .Use<SaveChanges>()
            .Consumer<ChargeCard>("charge", c => c.Retry(attempts: 5).FailOn<CardDeclinedException>())
            .PullConsumer("ship", c => c.OfType<OrderPlaced>().After("charge"))
            .Consumer<RecordShipment>("record", c => c.After("ship"))
            .Consumer<RefundCard>("refund")
    )
);
builder.Services.AddMqOutbox<ShopDb>();

var app = builder.Build();

await using (var scope = app.Services.CreateAsyncScope())
    await scope.ServiceProvider.GetRequiredService<ShopDb>().CreateTablesAsync();

app.MapOrders();
app.MapSignIn();
app.MapHealthChecks("/health");
app.MapMq("/mq", mq =>
{
    mq.ReadPolicy = "operators";
    mq.PublishPolicy = "operators";
    mq.OperatePolicy = "operators";
    mq.WorkPolicy = "workers";
});
app.Run();
