using Microsoft.EntityFrameworkCore;
using Mq;
using WebShop;

var builder = WebApplication.CreateBuilder(args);
builder.Services.AddSingleton<Bank>();
builder.Services.AddShopAccess();
builder.Services.AddDbContext<ShopDb>(db => db.UseSqlite("Data Source=data/shop.db"));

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

Directory.CreateDirectory("data");
await using (var scope = app.Services.CreateAsyncScope())
    await scope.ServiceProvider.GetRequiredService<ShopDb>().Database.EnsureCreatedAsync();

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
