using Akka.Actor;
using Microsoft.Extensions.DependencyInjection;
using Mq.Benchmarks.Processes;

namespace Mq.Benchmarks.Pipelines;

/// <summary>The chain of <see cref="EmbeddedMq"/>, with another kind of handler or body.</summary>
internal abstract class EmbeddedChain : Pipeline
{
    protected MessageQueue Queue { get; private set; } = null!;

    public override async Task OpenAsync()
    {
        var options = new MqOptions { Store = MqStore.Sqlite(Own(new Scratch()).Root) };
        Configure(options);
        options.Queue("q", queue =>
        {
            AddConsumer(queue, 0, _ => { });
            AddConsumer(queue, 1, c => c.After("c0"));
            AddConsumer(queue, 2, c => c.After("c1"));
        });
        Queue = Own(await StartAsync(options))["q"];
    }

    public override Task PublishAsync(int number) => Queue.PublishAsync(Body.MessageOf(number));

    protected virtual void Configure(MqOptions options) { }

    protected virtual Task<MessageQueues> StartAsync(MqOptions options) => MessageQueues.StartAsync(options);

    protected virtual void AddConsumer(QueueOptions queue, int index, Action<ConsumerOptions> place) =>
        queue.Consumer($"c{index}", delivery => Count(index, delivery), place);

    protected void Count(int consumer, Delivery delivery) =>
        Tally.Handled(consumer, Body.NumberOf(delivery.Message.Body.Span));
}

/// <summary>Each handler gives its thread up once.</summary>
internal sealed class AwaitingConsumers : EmbeddedChain
{
    protected override void AddConsumer(QueueOptions queue, int index, Action<ConsumerOptions> place)
    {
        queue.Consumer($"c{index}", HandleAsync, place);

        async Task HandleAsync(Delivery delivery)
        {
            await Task.Yield();
            Count(index, delivery);
        }
    }
}

/// <summary>Each consumer is an actor of the system that runs the queue.</summary>
internal sealed class ActorConsumers : EmbeddedChain
{
    private ActorSystem _system = null!;

    protected override void Configure(MqOptions options) =>
        _system = Own(ActorSystem.Create("application", "akka { loglevel = WARNING, stdout-loglevel = WARNING }"));

    protected override Task<MessageQueues> StartAsync(MqOptions options) => MessageQueues.StartAsync(_system, options);

    protected override void AddConsumer(QueueOptions queue, int index, Action<ConsumerOptions> place)
    {
        Action<Delivery> count = delivery => Count(index, delivery);
        queue.Consumer($"c{index}", _system.ActorOf(Props.Create(() => new CountingActor(count))), place);
    }

    private sealed class CountingActor(Action<Delivery> count) : UntypedActor
    {
        protected override void OnReceive(object message)
        {
            count((Delivery)message);
            Sender.Tell(Status.Success.Instance);
        }
    }
}

/// <summary>Each consumer is a class with a dependency, which gets its body from JSON of about 256 bytes.</summary>
internal sealed class ClassConsumers : EmbeddedChain
{
    private static readonly string Note = new('x', 190);

    public override Task PublishAsync(int number) => Queue.PublishAsync(new Order(number, "customer-17", 25.5m, Note));

    protected override void Configure(MqOptions options) =>
        options.Services = Own(new ServiceCollection().AddSingleton(Tally).BuildServiceProvider());

    protected override void AddConsumer(QueueOptions queue, int index, Action<ConsumerOptions> place) =>
        queue.Consumer<CountOrder>($"c{index}", place);

    private sealed record Order(int Number, string Customer, decimal Total, string Note);

    private sealed class CountOrder(Tally tally) : IConsumer<Order>
    {
        public Task HandleAsync(Order body, Delivery delivery)
        {
            tally.Handled(consumer: delivery.Consumer[^1] - '0', body.Number);
            return Task.CompletedTask;
        }
    }
}

/// <summary>Each body begins as usual, and is filled up with random bytes.</summary>
internal sealed class LargeBodies(int size) : EmbeddedChain
{
    private readonly ThreadLocal<byte[]> _body = new(() =>
        System.Security.Cryptography.RandomNumberGenerator.GetBytes(size)
    );

    // The whole history of this workload would not fit every disk.
    protected override void Configure(MqOptions options) => options.AuditKeep = TimeSpan.FromSeconds(10);

    public override Task OpenAsync()
    {
        Own(_body);
        return base.OpenAsync();
    }

    public override Task PublishAsync(int number)
    {
        var body = _body.Value!;
        Body.Write(number, body.AsSpan(0, Body.Size));
        return Queue.PublishAsync(new Message(body));
    }
}
