using Akka.Actor;
using Akka.Hosting;
using Mq;
using WebShop;

var builder = WebApplication.CreateBuilder(args);
builder.Services.AddSingleton<Bank>().AddHealthChecks();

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

app.MapGet("/orders/{id}", async (string id, MessageQueue orders) => MessageId.TryParse(id, out var parsed)
    && await orders.GetMessageAsync(parsed) is { } order
        ? Results.Ok(
            new
            {
                State = $"{order.State}",
                Steps = order.Deliveries.Select(d => new
                {
                    d.Consumer,
                    State = $"{d.State}",
                    d.Attempts,
                    d.Result,
                    d.Error,
                }),
            }
        )
        : Results.NotFound());

app.MapHealthChecks("/health");
app.Run();
