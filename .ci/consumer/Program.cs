// What .ci/packages builds outside the checkout, with the package Mq.Actors as its only package.
using Akka.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Mq;

var builder = Host.CreateApplicationBuilder();
builder
    .Services.AddMessageQueues()
    .AddAkka("shop", akka =>
        akka.WithMessageQueue("orders", queue =>
            queue
                .Consumer("validate", delivery => delivery.SetResult(delivery.Message.Text))
                .Consumer("charge", Charge, c =>
                    c.After("validate").Retry(attempts: 2, backoff: TimeSpan.FromMilliseconds(10))
                )
                .Consumer("receipt", delivery => delivery.SetResult(delivery.Results["charge"]), c => c.After("charge"))
        )
    );
using var host = builder.Build();
await host.StartAsync();

var orders = host.Services.GetRequiredService<MessageQueue>();
var receipt = await orders.PublishAsync(
    new Message("kettle"),
    new PublishOptions(WaitUntil.Processed, TimeSpan.FromSeconds(30))
);

// Async LINQ stops compiling if the package lets its journal's System.Linq.Async through.
var steps = await orders
    .ReadAuditAsync()
    .Where(e => e.Event is "succeeded" or "failed")
    .Select(e => $"{e.Consumer} {e.Event}")
    .ToListAsync();
Console.WriteLine($"{receipt.State}, {receipt.Results?["receipt"]}: {string.Join(", ", steps)}");
await host.StopAsync();

static void Charge(Delivery delivery) =>
    delivery.SetResult(
        delivery.Attempt > 1
            ? $"paid for {delivery.Results["validate"]}"
            : throw new DeliveryException("The bank is busy.")
    );
