using System.Runtime.CompilerServices;

namespace Mq;

// The text may be null or not. With an annotation either way, handlers of the other kind would get a compiler warning.
#nullable disable annotations
#pragma warning disable RS0041

// The handlers that return their result.
public partial class ConsumerGraph
{
    /// <summary>Adds a consumer whose handler returns its result as text.</summary>
    [OverloadResolutionPriority(2)]
    public ConsumerGraph Consumer(
        string name,
        Func<Delivery, Task<string>> handler,
        Action<ConsumerOptions> configure = null
    ) => Consumer(name, delivery => HandlerShapes.KeepResultAsync(delivery, handler(delivery)), configure);

    /// <summary>Adds a consumer whose handler returns its result as text.</summary>
    [OverloadResolutionPriority(1)]
    public ConsumerGraph Consumer(
        string name,
        Func<Delivery, ValueTask<string>> handler,
        Action<ConsumerOptions> configure = null
    ) => Consumer(name, delivery => HandlerShapes.KeepResultAsync(delivery, handler(delivery).AsTask()), configure);

    /// <summary>Adds a consumer of a type whose handler returns its result as text.</summary>
    [OverloadResolutionPriority(2)]
    public ConsumerGraph Consumer<T>(
        string name,
        Func<T, Delivery, Task<string>> handler,
        Action<ConsumerOptions> configure = null
    ) =>
        Consumer<T>(
            name,
            (body, delivery) => HandlerShapes.KeepResultAsync(delivery, handler(body, delivery)),
            configure
        );

    /// <summary>Adds a consumer of a type whose handler returns its result as text.</summary>
    [OverloadResolutionPriority(1)]
    public ConsumerGraph Consumer<T>(
        string name,
        Func<T, Delivery, ValueTask<string>> handler,
        Action<ConsumerOptions> configure = null
    ) =>
        Consumer<T>(
            name,
            (body, delivery) => HandlerShapes.KeepResultAsync(delivery, handler(body, delivery).AsTask()),
            configure
        );
}
