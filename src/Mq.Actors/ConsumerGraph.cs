using Mq.Rules;

namespace Mq;

/// <summary>Consumers that are declared together, in any order.</summary>
public class ConsumerGraph
{
    private readonly List<(ConsumerSpec Spec, Action<ConsumerOptions>? Configure)> _consumers = [];

    internal ConsumerGraph()
    {
    }

    /// <summary>Adds a consumer. Its handler succeeds by returning and fails by throwing.</summary>
    public ConsumerGraph Consumer(string name, Func<Delivery, Task> handler, Action<ConsumerOptions>? configure = null) =>
        Add(new ConsumerSpec(name) { Handler = new Handler(handler, null) }, configure);

    /// <summary>Adds a consumer whose handler is synchronous. It may block.</summary>
    public ConsumerGraph Consumer(string name, Action<Delivery> handler, Action<ConsumerOptions>? configure = null) =>
        Consumer(name, delivery =>
        {
            handler(delivery);
            return Task.CompletedTask;
        }, configure);

    /// <summary>
    /// Adds a consumer whose handler takes whatever is ready, up to <paramref name="size"/> deliveries. Throwing fails
    /// them all; <see cref="Delivery.Fail"/> fails one.
    /// </summary>
    public ConsumerGraph BatchConsumer(
        string name, int size, Func<IReadOnlyList<Delivery>, Task> handler, Action<ConsumerOptions>? configure = null) =>
        Add(new ConsumerSpec(name) { Handler = new Handler(null, handler), BatchSize = size }, configure);

    /// <summary>Adds a consumer whose deliveries workers take: see <see cref="MessageQueue.Pull"/>.</summary>
    public ConsumerGraph PullConsumer(string name, Action<ConsumerOptions>? configure = null) =>
        Add(new ConsumerSpec(name) { Pull = true, Concurrency = 1000 }, configure);

    internal IReadOnlyList<ConsumerSpec> BuildConsumers() => _consumers.ConvertAll(consumer =>
    {
        var options = new ConsumerOptions(consumer.Spec);
        consumer.Configure?.Invoke(options);
        return options.Spec.Checked();
    });

    private ConsumerGraph Add(ConsumerSpec spec, Action<ConsumerOptions>? configure)
    {
        _consumers.Add((spec, configure));
        return this;
    }
}
