using System.Runtime.CompilerServices;
using System.Text.Json;
using Mq.Client;
using Mq.Client.Workers;

namespace Mq;

/// <summary>
/// One queue as a client knows it: its message types, and the handlers that this process runs for it. Each handler
/// works for the host's pull consumer of the same name. It succeeds by returning and fails by throwing.
/// </summary>
public sealed partial class ClientQueueOptions
{
    private readonly List<Middleware> _middleware = [];
    private readonly List<WorkerOptions> _workers = [];
    private MessageSerializer _types = MessageSerializer.Default;

    internal ClientQueueOptions(string name) => Name = name;

    /// <summary>The queue's name.</summary>
    public string Name { get; }

    /// <summary>Declares a type of message, under the name that the host and the other services know it by.</summary>
    /// <exception cref="MqException">The name or the type is declared already, or cannot be.</exception>
    public ClientQueueOptions Type<T>(string name)
    {
        _types = _types.WithType<T>(name);
        return this;
    }

    /// <inheritdoc cref="WorkerOptions.Use(Func{Delivery, Func{Task}, Task})"/>
    public ClientQueueOptions Use(Func<Delivery, Func<Task>, Task> middleware)
    {
        _middleware.Add(middleware.Invoke);
        return this;
    }

    /// <inheritdoc cref="WorkerOptions.Use{TMiddleware}"/>
    public ClientQueueOptions Use<TMiddleware>()
        where TMiddleware : class, IConsumerMiddleware => Use(MiddlewareChain.OfClass<TMiddleware>().Invoke);

    /// <summary>Adds a handler that returns a task.</summary>
    [OverloadResolutionPriority(2)]
    public ClientQueueOptions Consumer(
        string name,
        Func<Delivery, Task> handler,
        Action<WorkerOptions>? configure = null
    ) => Add(name, handler, bodyTypes: [], configure);

    // Without this overload, a lambda that returns a ValueTask would bind as synchronous and succeed before it ended.
    /// <summary>Adds a handler that returns a value task.</summary>
    [OverloadResolutionPriority(1)]
    public ClientQueueOptions Consumer(
        string name,
        Func<Delivery, ValueTask> handler,
        Action<WorkerOptions>? configure = null
    ) => Add(name, delivery => handler(delivery).AsTask(), bodyTypes: [], configure);

    /// <summary>Adds a handler that is synchronous.</summary>
    public ClientQueueOptions Consumer(
        string name,
        Action<Delivery> handler,
        Action<WorkerOptions>? configure = null
    ) => Add(name, AsTaskHandler(handler), bodyTypes: [], configure);

    /// <summary>
    /// Adds a handler that takes the body as <see cref="Delivery.Read"/> returns it. A body that cannot be read is a
    /// permanent failure, and so is a message that names a type that is not a <typeparamref name="T"/>.
    /// </summary>
    [OverloadResolutionPriority(2)]
    public ClientQueueOptions Consumer<T>(
        string name,
        Func<T, Delivery, Task> handler,
        Action<WorkerOptions>? configure = null
    ) => Add(name, delivery => handler(delivery.Read<T>(), delivery), [typeof(T)], configure);

    /// <inheritdoc cref="Consumer{T}(string, Func{T, Delivery, Task}, Action{WorkerOptions})"/>
    [OverloadResolutionPriority(1)]
    public ClientQueueOptions Consumer<T>(
        string name,
        Func<T, Delivery, ValueTask> handler,
        Action<WorkerOptions>? configure = null
    ) => Add(name, delivery => handler(delivery.Read<T>(), delivery).AsTask(), [typeof(T)], configure);

    /// <inheritdoc cref="Consumer{T}(string, Func{T, Delivery, Task}, Action{WorkerOptions})"/>
    public ClientQueueOptions Consumer<T>(
        string name,
        Action<T, Delivery> handler,
        Action<WorkerOptions>? configure = null
    ) => Add(name, AsTaskHandler(delivery => handler(delivery.Read<T>(), delivery)), [typeof(T)], configure);

    /// <summary>
    /// Adds a handler that is a class. Each attempt gets a new instance, in a dependency injection scope of its own.
    /// </summary>
    public ClientQueueOptions Consumer<TConsumer>(string name, Action<WorkerOptions>? configure = null)
        where TConsumer : class, IConsumer =>
        Add(
            name,
            HandlerShapes.CallClassAsync<TConsumer>,
            HandlerShapes.BodyTypesOfClass(typeof(TConsumer)),
            configure
        );

    internal MessageSerializer BuildSerializer(JsonSerializerOptions json)
    {
        // This refuses a name that could not be part of a route.
        ApiRoute.ForQueue(Name);
        return _types.WithJson(json);
    }

    internal IEnumerable<WorkerSpec> BuildWorkers(IReadOnlyList<Middleware> outerMiddleware) =>
        _workers.Select(worker => worker.Build(_types, [.. outerMiddleware, .. _middleware]));

    private static Func<Delivery, Task> AsTaskHandler(Action<Delivery> handler) =>
        delivery =>
        {
            handler(delivery);
            return Task.CompletedTask;
        };

    private ClientQueueOptions Add(
        string name,
        Func<Delivery, Task> handler,
        Type[] bodyTypes,
        Action<WorkerOptions>? configure
    )
    {
        Require.Name("consumer", name);
        Require.That(
            !_workers.Exists(other => other.Name == name),
            $"Queue '{Name}': consumer '{name}' is declared twice."
        );
        var worker = new WorkerOptions(Name, name, handler, HandlerShapes.BodyTypes(bodyTypes));
        configure?.Invoke(worker);
        _workers.Add(worker);
        return this;
    }
}
