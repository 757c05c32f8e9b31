using System.Runtime.CompilerServices;

namespace Mq;

// The text may be null or not. With an annotation either way, handlers of the other kind would get a compiler warning.
#nullable disable annotations
#pragma warning disable RS0041

// The handlers that return their result.
public sealed partial class ClientQueueOptions
{
    /// <summary>Adds a handler that returns its result as text.</summary>
    [OverloadResolutionPriority(2)]
    public ClientQueueOptions Consumer(
        string name,
        Func<Delivery, Task<string>> handler,
        Action<WorkerOptions> configure = null
    ) => Consumer(name, delivery => HandlerShapes.KeepResultAsync(delivery, handler(delivery)), configure);

    /// <summary>Adds a handler that returns its result as text.</summary>
    [OverloadResolutionPriority(1)]
    public ClientQueueOptions Consumer(
        string name,
        Func<Delivery, ValueTask<string>> handler,
        Action<WorkerOptions> configure = null
    ) => Consumer(name, delivery => HandlerShapes.KeepResultAsync(delivery, handler(delivery).AsTask()), configure);

    /// <summary>Adds a handler of a type that returns its result as text.</summary>
    [OverloadResolutionPriority(2)]
    public ClientQueueOptions Consumer<T>(
        string name,
        Func<T, Delivery, Task<string>> handler,
        Action<WorkerOptions> configure = null
    ) =>
        Consumer<T>(
            name,
            (body, delivery) => HandlerShapes.KeepResultAsync(delivery, handler(body, delivery)),
            configure
        );

    /// <summary>Adds a handler of a type that returns its result as text.</summary>
    [OverloadResolutionPriority(1)]
    public ClientQueueOptions Consumer<T>(
        string name,
        Func<T, Delivery, ValueTask<string>> handler,
        Action<WorkerOptions> configure = null
    ) =>
        Consumer<T>(
            name,
            (body, delivery) => HandlerShapes.KeepResultAsync(delivery, handler(body, delivery).AsTask()),
            configure
        );
}
