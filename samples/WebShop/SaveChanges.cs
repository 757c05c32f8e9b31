using Mq;

namespace WebShop;

/// <summary>Saves what a handler has changed, if it succeeds. It shares its context with the handler.</summary>
internal sealed class SaveChanges(ShopDb db) : IConsumerMiddleware
{
    public async Task InvokeAsync(Delivery delivery, Func<Task> handler)
    {
        await handler();
        await db.SaveChangesAsync(delivery.CancellationToken);
    }
}
