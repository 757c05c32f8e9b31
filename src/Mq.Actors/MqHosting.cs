using Akka.Hosting;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Diagnostics.HealthChecks;
using Mq.Embedding;

namespace Mq;

/// <summary>
/// Runs queues in a .NET host: with <see cref="AddMq"/> on their own, or in the actor system of Akka.Hosting. That
/// starts its actors in the order declared, and all queues start at the position of the first call for one.
/// </summary>
public static class MqHosting
{
    /// <summary>
    /// Runs queues in an application that has no Akka of its own, and registers them as <see cref="AddMessageQueues"/>
    /// does. The configuration's section <c>Mq</c> is applied on top. Further calls add to the same options.
    /// </summary>
    public static IServiceCollection AddMq(this IServiceCollection services, Action<MqOptions> configure)
    {
        services.Configure(configure);
        if (services.Any(service => service.ServiceType == typeof(MqService)))
            return services;
        services.AddOptions<MqOptions>().PostConfigure<IServiceProvider>(ReadAppSettings);
        services.AddOptions<HealthCheckServiceOptions>().Configure<IServiceProvider>(RequireNoQueuesInAkka);
        services.AddHealthChecks().AddCheck<QueueHealth>(QueueHealth.Name, tags: QueueHealth.Tags);
        return services
            .AddMessageQueues()
            .AddSingleton<MqService>()
            .AddHostedService(provider => provider.GetRequiredService<MqService>());
    }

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
            (system, registry) =>
            {
                var queue = HostedQueues.GetOrAdd(builder).QueuesIn(system)[name];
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
        HostedQueues.GetOrAdd(builder).Configure(configure);
        return builder;
    }

    /// <summary>
    /// Registers <see cref="MessageQueues"/> for dependency injection, and each <see cref="MessageQueue"/> with its
    /// name as the service key, also under their interfaces. If there is only one queue, it needs no key.
    /// </summary>
    public static IServiceCollection AddMessageQueues(this IServiceCollection services) =>
        services
            .AddSingleton<MessageQueues>(ResolveQueues)
            .AddSingleton<IMessageQueues>(provider => provider.GetRequiredService<MessageQueues>())
            .AddKeyedSingleton<MessageQueue>(KeyedService.AnyKey, ResolveQueueByName)
            .AddKeyedSingleton<IMessageQueue>(KeyedService.AnyKey, ResolveQueueByName)
            .AddSingleton<MessageQueue>(ResolveOnlyQueue)
            .AddSingleton<IMessageQueue>(ResolveOnlyQueue);

    // It is checked with the health checks' options, or the first error would be that two have the same name.
    private static void RequireNoQueuesInAkka(HealthCheckServiceOptions options, IServiceProvider provider) =>
        Require.That(
            HostedQueues.Find(provider) is null,
            "Queues are declared both with AddMq and inside AddAkka. Declare them all in one of the two."
        );

    private static void ReadAppSettings(MqOptions options, IServiceProvider provider)
    {
        if (provider.GetService<IConfiguration>() is { } configuration)
            AppSettings.Read(configuration, options);
    }

    private static MessageQueues ResolveQueues(IServiceProvider provider)
    {
        if (provider.GetService<MqService>() is not null)
            return MqService.CreateQueues(provider);
        var hosted = HostedQueues.Find(provider);
        if (hosted is null)
            throw new MqException(
                MqError.Invalid,
                "No queue is declared. Call AddMq, or WithMessageQueue inside AddAkka."
            );
        return hosted.QueuesIn(provider);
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
