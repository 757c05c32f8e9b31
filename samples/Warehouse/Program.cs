using Microsoft.Extensions.Hosting;
using Mq;
using Warehouse;

// The shop's address and the token come from the configuration's section MqClient.
var builder = Host.CreateApplicationBuilder(args);
builder.Services.AddMqClient(mq =>
    mq.Queue("orders", queue =>
        queue.Type<OrderPlaced>("order-placed").Consumer<ShipOrder>("ship", c => c.Concurrency(4))
    )
);
builder.Build().Run();
