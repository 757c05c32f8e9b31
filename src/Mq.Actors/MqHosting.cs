using Akka.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Mq.Embedding;

namespace Mq;

/// <summary>Runs queues in an Akka.Hosting application. They start where the first of these calls stands among its actors.</summary>
public static class MqHosting
{
    /// <summary>Declares a queue. The first one's <see cref="MessageQueue.Publisher"/> is in the actor registry under <see cref="MessageQueue"/>.</summary>
    public static AkkaConfigurationBuilder WithMessageQueue(
        this AkkaConfigurationBuilder builder,
        string name,
        Action<QueueOptions> configure
    ) => builder.WithMessageQueues(options => options.Queue(name, configure));

    /// <summary>Declares a queue, and puts its <see cref="MessageQueue.Publisher"/> in the actor registry under <typeparamref name="TKey"/>.</summary>
    public static AkkaConfigurationBuilder WithMessageQueue<TKey>(
        this AkkaConfigurationBuilder builder,
        string name,
        Action<QueueOptions> configure
    ) =>
        builder
            .WithMessageQueue(name, configure)
            .WithActors((_, registry) => registry.Register<TKey>(HostedQueues.Of(builder).Queues[name].Publisher));

    /// <summary>Sets what the queues share, such as their store.</summary>
    public static AkkaConfigurationBuilder WithMessageQueues(
        this AkkaConfigurationBuilder builder,
        Action<MqOptions> configure
    )
    {
        configure(HostedQueues.Of(builder).Options);
        return builder;
    }

    /// <summary>
    /// Lets classes ask for <see cref="MessageQueues"/>, for a <see cref="MessageQueue"/> with its name as the service key,
    /// or with no key if there is only one. A call made before the queues have started waits for them.
    /// </summary>
    public static IServiceCollection AddMessageQueues(this IServiceCollection services) =>
        services
            .AddSingleton(provider =>
                (
                    provider.GetService<AkkaConfigurationBuilder>() is { } builder
                        ? HostedQueues.Find(builder)?.Queues
                        : null
                )
                ?? throw new MqException(MqError.Invalid, "No queue is declared. Call WithMessageQueue inside AddAkka.")
            )
            .AddKeyedSingleton(KeyedService.AnyKey, (provider, name) =>
                provider.GetRequiredService<MessageQueues>()[$"{name}"]
            )
            .AddSingleton(provider =>
                provider.GetRequiredService<MessageQueues>() is { Count: 1 } queues
                    ? queues.First()
                    : throw new MqException(
                        MqError.Invalid,
                        "There are several queues. Ask for one by name, with [FromKeyedServices(\"name\")]."
                    )
            );
}
