using Akka.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Mq.Embedding;

namespace Mq;

/// <summary>
/// Runs queues in an Akka.Hosting application. It starts its actors in the order declared, and all queues start at the
/// position of the first of these calls.
/// </summary>
public static class MqHosting
{
    /// <summary>
    /// Declares a queue. The first queue's <see cref="MessageQueue.Publisher"/> is in the actor registry under
    /// <see cref="MessageQueue"/>.
    /// </summary>
    public static AkkaConfigurationBuilder WithMessageQueue(
        this AkkaConfigurationBuilder builder,
        string name,
        Action<QueueOptions> configure
    ) => builder.WithMessageQueues(options => options.Queue(name, configure));

    /// <summary>
    /// Declares a queue, and puts its <see cref="MessageQueue.Publisher"/> in the actor registry under
    /// <typeparamref name="TKey"/>.
    /// </summary>
    public static AkkaConfigurationBuilder WithMessageQueue<TKey>(
        this AkkaConfigurationBuilder builder,
        string name,
        Action<QueueOptions> configure
    )
    {
        builder.WithMessageQueue(name, configure);
        return builder.WithActors(
            (_, registry) =>
            {
                var queue = HostedQueues.GetOrAdd(builder).Queues[name];
                registry.Register<TKey>(queue.Publisher);
            }
        );
    }

    /// <summary>Sets what the queues share, such as their store.</summary>
    public static AkkaConfigurationBuilder WithMessageQueues(
        this AkkaConfigurationBuilder builder,
        Action<MqOptions> configure
    )
    {
        configure(HostedQueues.GetOrAdd(builder).Options);
        return builder;
    }

    /// <summary>
    /// Registers <see cref="MessageQueues"/> for dependency injection, and each <see cref="MessageQueue"/> with its
    /// name as the service key. If there is only one queue, it needs no key. A call to a queue that has not started yet
    /// waits for the start.
    /// </summary>
    public static IServiceCollection AddMessageQueues(this IServiceCollection services) =>
        services
            .AddSingleton<MessageQueues>(ResolveQueues)
            .AddKeyedSingleton<MessageQueue>(KeyedService.AnyKey, ResolveQueueByName)
            .AddSingleton<MessageQueue>(ResolveOnlyQueue);

    private static MessageQueues ResolveQueues(IServiceProvider provider)
    {
        var builder = provider.GetService<AkkaConfigurationBuilder>();
        var hosted = builder is null ? null : HostedQueues.Find(builder);
        if (hosted is null)
            throw new MqException(MqError.Invalid, "No queue is declared. Call WithMessageQueue inside AddAkka.");
        return hosted.Queues;
    }

    private static MessageQueue ResolveQueueByName(IServiceProvider provider, object? serviceKey) =>
        provider.GetRequiredService<MessageQueues>()[$"{serviceKey}"];

    private static MessageQueue ResolveOnlyQueue(IServiceProvider provider)
    {
        var queues = provider.GetRequiredService<MessageQueues>();
        Require.That(
            queues.Count == 1,
            "There are several queues. Ask for one by name, with [FromKeyedServices(\"name\")]."
        );
        return queues.First();
    }
}
