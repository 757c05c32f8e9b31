namespace Mq;

/// <summary>Runs around a handler, which it calls through <paramref name="handler"/>.</summary>
internal delegate Task Middleware(Delivery delivery, Func<Task> handler);

/// <summary>Puts middleware around handlers. The first in a list is the outermost.</summary>
internal static class MiddlewareChain
{
    public static Middleware OfClass<TMiddleware>()
        where TMiddleware : class, IConsumerMiddleware =>
        (delivery, handler) => delivery.Scope.Resolve<TMiddleware>().InvokeAsync(delivery, handler);

    public static Func<Delivery, Task> Around(IReadOnlyList<Middleware> middleware, Func<Delivery, Task> handler)
    {
        var chain = handler;
        foreach (var outer in middleware.Reverse())
        {
            var inner = chain;
            chain = delivery => outer(delivery, () => inner(delivery));
        }
        return chain;
    }
}
