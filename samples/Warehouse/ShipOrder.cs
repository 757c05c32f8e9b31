using Microsoft.Extensions.Logging;
using Mq;

namespace Warehouse;

// The services share no code: a type's name and its JSON are the contract.
internal sealed record OrderPlaced(Guid OrderId);

internal sealed record Payment(string Reference);

internal sealed record Shipment(string TrackingNumber);

internal sealed class ShipOrder(ILogger<ShipOrder> log) : IConsumer<OrderPlaced>
{
    public Task HandleAsync(OrderPlaced body, Delivery delivery)
    {
        var payment = delivery.Result<Payment>("charge");
        log.LogInformation("Shipping order {OrderId}, paid by {Payment}", body.OrderId, payment.Reference);
        delivery.SetResult(new Shipment($"parcel-{delivery.Id}"));
        return Task.CompletedTask;
    }
}
