using Mq;

namespace WebShop;

/// <summary>What customers call. A real shop would check whose order it is.</summary>
internal static class OrderRoutes
{
    public static void MapOrders(this IEndpointRouteBuilder app)
    {
        app.MapPost("/orders", PlaceAsync);
        app.MapGet("/orders/{id:guid}", FindAsync);
        app.MapPost("/orders/{id:guid}/cancel", CancelAsync);
    }

    private static async Task<IResult> PlaceAsync(NewOrder request, ShopDb db)
    {
        if (request.Total <= 0)
            return Results.BadRequest("The total must be above zero.");
        var order = new Order { Total = request.Total };

        db.Orders.Add(order);
        db.Publish("orders", new OrderPlaced(order.Id, order.Total)); // sent if, and only if, this is committed
        await db.SaveChangesAsync();

        return Results.Accepted($"/orders/{order.Id}", order);
    }

    private static async Task<IResult> FindAsync(Guid id, ShopDb db) =>
        await db.Orders.FindAsync(id) is { } order ? Results.Ok(order) : Results.NotFound();

    private static async Task<IResult> CancelAsync(Guid id, ShopDb db)
    {
        var order = await db.Orders.FindAsync(id);
        if (order is null)
            return Results.NotFound();
        if (order.Payment is null)
            return Results.Conflict("The order has not been paid, so there is nothing to refund.");

        db.Publish("orders", new OrderCancelled(order.Id));
        await db.SaveChangesAsync();
        return Results.Accepted($"/orders/{order.Id}", order);
    }

    private sealed record NewOrder(decimal Total);
}
