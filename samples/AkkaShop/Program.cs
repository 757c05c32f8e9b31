using Akka.Actor;
using Akka.Hosting;
using AkkaShop;
using Mq;

var builder = WebApplication.CreateBuilder(args);
builder.Services.AddSingleton<Bank>();
builder.Services.AddHealthChecks();

builder
    .Services.AddMessageQueues()
    .AddAkka("shop", akka =>
        akka.WithActors((system, registry) => registry.Register<Mailer>(system.ActorOf<Mailer>()))
            .WithMessageQueue("orders", queue =>
                queue
                    .Consumer<Order>("validate", (order, delivery) => order.Validate())
                    .Consumer<ChargeCard>("charge", c => c.After("validate").Retry(attempts: 5))
                    .ActorConsumer<Mailer>("email", c => c.After("charge"))
            )
    );

var app = builder.Build();

app.MapPost("/orders", async (Order order, MessageQueue orders, CancellationToken cancellation) =>
{
    var id = await orders.PublishAsync(order, cancellation); // on disk when this returns
    return Results.Accepted($"/orders/{id}");
});

app.MapGet("/orders/{id}", async (MessageId id, MessageQueue orders) =>
{
    var order = await orders.GetMessageAsync(id);
    if (order is null)
        return Results.NotFound();

    var steps = order.Deliveries.Select(delivery => new
    {
        delivery.Consumer,
        State = delivery.State.ToString(),
        delivery.Attempts,
        delivery.Result,
        delivery.Error,
    });
    return Results.Ok(new { State = order.State.ToString(), Steps = steps });
});

app.MapHealthChecks("/health");
app.Run();
