using System.Runtime.CompilerServices;
using Akka.Actor;
using Mq.Handlers;
using Mq.Rules;

namespace Mq;

/// <summary>Consumers that are declared together, in any order. A handler succeeds by returning and fails by throwing; it may block.</summary>
public class ConsumerGraph
{
    private readonly List<(ConsumerSpec Spec, Action<ConsumerOptions>? Configure)> _consumers = [];

    internal ConsumerGraph() { }

    /// <summary>Adds a consumer.</summary>
    [OverloadResolutionPriority(2)]
    public ConsumerGraph Consumer(
        string name,
        Func<Delivery, Task> handler,
        Action<ConsumerOptions>? configure = null
    ) => AddHandler(name, (delivery, _) => handler(delivery), configure);

    // Without this, a lambda that returns a ValueTask would pass for synchronous, and succeed before it had ended.
    /// <summary>Adds a consumer.</summary>
    [OverloadResolutionPriority(1)]
    public ConsumerGraph Consumer(
        string name,
        Func<Delivery, ValueTask> handler,
        Action<ConsumerOptions>? configure = null
    ) => Consumer(name, delivery => handler(delivery).AsTask(), configure);

    /// <summary>Adds a consumer.</summary>
    public ConsumerGraph Consumer(string name, Action<Delivery> handler, Action<ConsumerOptions>? configure = null) =>
        Consumer(
            name,
            delivery =>
            {
                handler(delivery);
                return Task.CompletedTask;
            },
            configure
        );

    /// <summary>Adds a consumer that takes its body as <see cref="Message.Read"/> gives it. One that cannot be read fails for good.</summary>
    [OverloadResolutionPriority(2)]
    public ConsumerGraph Consumer<T>(
        string name,
        Func<T, Delivery, Task> handler,
        Action<ConsumerOptions>? configure = null
    ) => Consumer(name, delivery => handler(delivery.Message.Read<T>(), delivery), configure);

    /// <inheritdoc cref="Consumer{T}(string, Func{T, Delivery, Task}, Action{ConsumerOptions})"/>
    [OverloadResolutionPriority(1)]
    public ConsumerGraph Consumer<T>(
        string name,
        Func<T, Delivery, ValueTask> handler,
        Action<ConsumerOptions>? configure = null
    ) => Consumer(name, delivery => handler(delivery.Message.Read<T>(), delivery), configure);

    /// <inheritdoc cref="Consumer{T}(string, Func{T, Delivery, Task}, Action{ConsumerOptions})"/>
    public ConsumerGraph Consumer<T>(
        string name,
        Action<T, Delivery> handler,
        Action<ConsumerOptions>? configure = null
    ) => Consumer(name, delivery => handler(delivery.Message.Read<T>(), delivery), configure);

    /// <summary>Adds a consumer that is a class, made for each attempt in a dependency injection scope of its own.</summary>
    public ConsumerGraph Consumer<TConsumer>(string name, Action<ConsumerOptions>? configure = null)
        where TConsumer : class, IConsumer => AddHandler(name, HandlerAdapters.InScopeAsync<TConsumer>, configure);

    /// <summary>
    /// Adds a consumer that is an actor of this process. It is sent each <see cref="Delivery"/>, and answers with
    /// <see cref="Status.Success"/> (whose status, if text, is the result) or <see cref="Status.Failure"/>.
    /// </summary>
    public ConsumerGraph Consumer(string name, IActorRef actor, Action<ConsumerOptions>? configure = null) =>
        Consumer(name, delivery => HandlerAdapters.AskAsync(actor, delivery), configure);

    /// <summary>Adds a consumer that is the actor registered under <typeparamref name="TKey"/>, which may be started after the queue.</summary>
    public ConsumerGraph ActorConsumer<TKey>(string name, Action<ConsumerOptions>? configure = null) =>
        AddHandler(name, HandlerAdapters.AskRegisteredAsync<TKey>, configure);

    /// <summary>
    /// Adds a consumer whose handler takes whatever is ready, up to <paramref name="size"/> deliveries. Throwing fails
    /// them all; <see cref="Delivery.Fail"/> fails one.
    /// </summary>
    public ConsumerGraph BatchConsumer(
        string name,
        int size,
        Func<IReadOnlyList<Delivery>, Task> handler,
        Action<ConsumerOptions>? configure = null
    ) =>
        Add(
            new ConsumerSpec(name)
            {
                Handler = new Handler { Batch = handler },
                BatchSize = size,
            },
            configure
        );

    /// <summary>Adds a consumer whose deliveries workers take: see <see cref="MessageQueue.Pull"/>.</summary>
    public ConsumerGraph PullConsumer(string name, Action<ConsumerOptions>? configure = null) =>
        Add(new ConsumerSpec(name) { Pull = true, Concurrency = 1000 }, configure);

    /// <summary>Null if there is no such consumer.</summary>
    internal bool? IsPull(string name) => _consumers.Find(consumer => consumer.Spec.Name == name).Spec?.Pull;

    internal void Adjust(string name, Action<ConsumerOptions> more)
    {
        var index = _consumers.FindIndex(consumer => consumer.Spec.Name == name);
        _consumers[index] = (_consumers[index].Spec, _consumers[index].Configure + more);
    }

    internal IReadOnlyList<ConsumerSpec> BuildConsumers() =>
        _consumers.ConvertAll(consumer =>
        {
            var options = new ConsumerOptions(consumer.Spec);
            consumer.Configure?.Invoke(options);
            return options.Spec.Checked();
        });

    private ConsumerGraph AddHandler(
        string name,
        Func<Delivery, HandlerServices, Task> handler,
        Action<ConsumerOptions>? configure
    ) => Add(new ConsumerSpec(name) { Handler = new Handler { Single = handler } }, configure);

    private ConsumerGraph Add(ConsumerSpec spec, Action<ConsumerOptions>? configure)
    {
        _consumers.Add((spec, configure));
        return this;
    }
}
