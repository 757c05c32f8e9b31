using Microsoft.EntityFrameworkCore;
using Mq;

namespace WebShop;

internal sealed class ChargeCard(Bank bank, ShopDb db) : IConsumer<OrderPlaced>
{
    public async Task HandleAsync(OrderPlaced body, Delivery delivery)
    {
        var order = await db.Orders.SingleAsync(order => order.Id == body.OrderId);
        order.Payment = await bank.ChargeAsync(body.Total, idempotencyKey: $"{delivery.Id}");
        delivery.SetResult(new Payment(order.Payment));
    }
}

internal sealed class RecordShipment(ShopDb db) : IConsumer<OrderPlaced>
{
    public async Task HandleAsync(OrderPlaced body, Delivery delivery)
    {
        var order = await db.Orders.SingleAsync(order => order.Id == body.OrderId);
        order.TrackingNumber = delivery.Result<Shipment>("ship").TrackingNumber;
    }
}

internal sealed class RefundCard(Bank bank, ShopDb db) : IConsumer<OrderCancelled>
{
    public async Task HandleAsync(OrderCancelled body, Delivery delivery)
    {
        var order = await db.Orders.SingleAsync(order => order.Id == body.OrderId);
        order.Refund ??= await bank.RefundAsync(order.Payment!);
    }
}
