using System.Runtime.CompilerServices;
using Akka.Actor;
using Mq.Handlers;
using Mq.Rules;

namespace Mq;

/// <summary>
/// Consumers that are declared together, in any order. A handler succeeds by returning and fails by throwing. It may
/// block.
/// </summary>
public partial class ConsumerGraph
{
    private const int DefaultOpenLeases = 1000;

    private readonly List<Declaration> _declarations = [];

    internal ConsumerGraph() { }

    internal IEnumerable<string> ConsumerNames => _declarations.Select(declaration => declaration.Spec.Name);

    /// <summary>Adds a consumer whose handler returns a task.</summary>
    [OverloadResolutionPriority(2)]
    public ConsumerGraph Consumer(
        string name,
        Func<Delivery, Task> handler,
        Action<ConsumerOptions>? configure = null
    ) => AddHandler(name, (delivery, _) => handler(delivery), configure);

    // Without this overload, a lambda that returns a ValueTask would bind as synchronous and succeed before it ended.
    /// <summary>Adds a consumer whose handler returns a value task.</summary>
    [OverloadResolutionPriority(1)]
    public ConsumerGraph Consumer(
        string name,
        Func<Delivery, ValueTask> handler,
        Action<ConsumerOptions>? configure = null
    ) => Consumer(name, delivery => handler(delivery).AsTask(), configure);

    /// <summary>Adds a consumer whose handler is synchronous.</summary>
    public ConsumerGraph Consumer(string name, Action<Delivery> handler, Action<ConsumerOptions>? configure = null)
    {
        return AddHandler(name, Handle, configure);

        Task Handle(Delivery delivery, HandlerServices services)
        {
            handler(delivery);
            return Task.CompletedTask;
        }
    }

    /// <summary>
    /// Adds a consumer whose handler takes the body as <see cref="Delivery.Read"/> returns it. A body that cannot be
    /// read is a permanent failure. In a queue that declares its types, it gets only messages that are a
    /// <typeparamref name="T"/>.
    /// </summary>
    [OverloadResolutionPriority(2)]
    public ConsumerGraph Consumer<T>(
        string name,
        Func<T, Delivery, Task> handler,
        Action<ConsumerOptions>? configure = null
    ) => Consumer(name, delivery => handler(delivery.Read<T>(), delivery), Taking([typeof(T)], configure));

    /// <inheritdoc cref="Consumer{T}(string, Func{T, Delivery, Task}, Action{ConsumerOptions})"/>
    [OverloadResolutionPriority(1)]
    public ConsumerGraph Consumer<T>(
        string name,
        Func<T, Delivery, ValueTask> handler,
        Action<ConsumerOptions>? configure = null
    ) => Consumer(name, delivery => handler(delivery.Read<T>(), delivery), Taking([typeof(T)], configure));

    /// <inheritdoc cref="Consumer{T}(string, Func{T, Delivery, Task}, Action{ConsumerOptions})"/>
    public ConsumerGraph Consumer<T>(
        string name,
        Action<T, Delivery> handler,
        Action<ConsumerOptions>? configure = null
    ) => Consumer(name, delivery => handler(delivery.Read<T>(), delivery), Taking([typeof(T)], configure));

    /// <summary>
    /// Adds a consumer that is a class. Each attempt gets a new instance, in a dependency injection scope of its own.
    /// </summary>
    public ConsumerGraph Consumer<TConsumer>(string name, Action<ConsumerOptions>? configure = null)
        where TConsumer : class, IConsumer =>
        AddHandler(
            name,
            (delivery, _) => HandlerShapes.CallClassAsync<TConsumer>(delivery),
            Taking(HandlerShapes.BodyTypesOfClass(typeof(TConsumer)), configure)
        );

    /// <summary>
    /// Adds a consumer that is an actor in this process. The actor is sent each <see cref="Delivery"/>, and answers
    /// with <see cref="Status.Success"/> or <see cref="Status.Failure"/>. If the status of a success is text, it
    /// becomes the result.
    /// </summary>
    public ConsumerGraph Consumer(string name, IActorRef actor, Action<ConsumerOptions>? configure = null) =>
        AddHandler(name, (delivery, _) => ActorHandlers.AskAsync(actor, delivery), configure, isActor: true);

    /// <summary>
    /// Adds a consumer that is the actor registered under <typeparamref name="TKey"/>. The actor may be started after
    /// the queue.
    /// </summary>
    public ConsumerGraph ActorConsumer<TKey>(string name, Action<ConsumerOptions>? configure = null) =>
        AddHandler(name, ActorHandlers.AskRegisteredAsync<TKey>, configure, isActor: true);

    /// <summary>
    /// Adds a consumer whose handler takes whatever is ready, up to <paramref name="size"/> deliveries. Throwing fails
    /// them all, and <see cref="Delivery.Fail"/> fails one.
    /// </summary>
    public ConsumerGraph BatchConsumer(
        string name,
        int size,
        Func<IReadOnlyList<Delivery>, Task> handler,
        Action<ConsumerOptions>? configure = null
    )
    {
        var spec = new ConsumerSpec(name)
        {
            Handler = new Handler { Batch = handler },
            BatchSize = size,
        };
        return Add(spec, configure);
    }

    /// <summary>Adds a consumer whose deliveries workers take through <see cref="MessageQueue.Pull"/>.</summary>
    public ConsumerGraph PullConsumer(string name, Action<ConsumerOptions>? configure = null) =>
        Add(new ConsumerSpec(name) { Pull = true, Concurrency = DefaultOpenLeases }, configure);

    /// <summary>
    /// Adds a consumer that runs nothing. Each of its deliveries waits for <see cref="MessageQueue.SignalAsync"/>, or
    /// for the consumer's timeout.
    /// </summary>
    public ConsumerGraph SignalConsumer(string name, Action<ConsumerOptions>? configure = null) =>
        Add(new ConsumerSpec(name) { Signal = true, Timeout = Micros.Never }, configure);

    /// <summary>Returns the consumer of that name, before its options are applied, or null if there is none.</summary>
    internal ConsumerSpec? FindConsumer(string name) => FindDeclaration(name)?.Spec;

    /// <summary>Adds options to a declared consumer. They are applied after those that it already has.</summary>
    internal void ConfigureConsumer(string name, Action<ConsumerOptions> configure)
    {
        var declaration = FindDeclaration(name)!;
        declaration.Configure += configure;
    }

    /// <summary>Applies each consumer's options, and checks the result.</summary>
    internal IReadOnlyList<ConsumerSpec> BuildConsumers(MessageSerializer serializer) =>
        _declarations.ConvertAll(declaration => Build(declaration, serializer));

    private static ConsumerSpec Build(Declaration declaration, MessageSerializer serializer)
    {
        var options = new ConsumerOptions(declaration.Spec, serializer);
        declaration.Configure?.Invoke(options);
        return options.Spec.Checked();
    }

    /// <summary>Puts the choice of types first, so that a predicate never sees a message of another type.</summary>
    private static Action<ConsumerOptions> Taking(Type[] bodyTypes, Action<ConsumerOptions>? configure) =>
        options =>
        {
            options.TakeOnly(HandlerShapes.BodyTypes(bodyTypes));
            configure?.Invoke(options);
        };

    private Declaration? FindDeclaration(string name) =>
        _declarations.Find(declaration => declaration.Spec.Name == name);

    private ConsumerGraph AddHandler(
        string name,
        Func<Delivery, HandlerServices, Task> handler,
        Action<ConsumerOptions>? configure,
        bool isActor = false
    )
    {
        var single = new Handler { Single = handler, IsActor = isActor };
        return Add(new ConsumerSpec(name) { Handler = single }, configure);
    }

    private ConsumerGraph Add(ConsumerSpec spec, Action<ConsumerOptions>? configure)
    {
        _declarations.Add(new Declaration(spec) { Configure = configure });
        return this;
    }

    /// <summary>A consumer, and the options that are still to be applied to it.</summary>
    private sealed class Declaration(ConsumerSpec spec)
    {
        public ConsumerSpec Spec => spec;

        public Action<ConsumerOptions>? Configure { get; set; }
    }
}
