using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;
using Microsoft.Extensions.Options;
using Mq.Client;
using Mq.Client.Http;

namespace Mq;

/// <summary>Adds a client, and its worker, to an application's services.</summary>
public static class MqClientHosting
{
    // The name of both the configuration's section and the HTTP client.
    private const string Name = "MqClient";

    /// <summary>
    /// Adds <see cref="MqClient"/> and <see cref="IMessageQueues"/>, an <see cref="IMessageQueue"/> keyed by the name
    /// of each declared queue, and an unkeyed one if exactly one is declared. Declared consumers run as a hosted
    /// service. The configuration's section <c>MqClient</c> overrides the code, and the options are checked at the
    /// start.
    /// </summary>
    /// <param name="services">What is registered there already, such as an embedded queue, stays in force.</param>
    /// <param name="configure">It is called more than once, so it should do nothing but set options.</param>
    /// <returns>The builder of the HTTP client, to which you can add handlers.</returns>
    public static IHttpClientBuilder AddMqClient(
        this IServiceCollection services,
        Action<MqClientOptions>? configure = null
    )
    {
        var isFirstCall = !services.Any(service => service.ServiceType == typeof(MqClient));
        if (configure is not null)
        {
            services.Configure(configure);
            AddQueues(services, configure);
        }
        if (!isFirstCall)
            return services.AddHttpClient(Name);

        services.AddOptions<MqClientOptions>().PostConfigure<IServiceProvider>(Bind);
        services.AddSingleton(provider => OptionsOf(provider).Build());
        services.AddSingleton(CreateClient);
        services.TryAddSingleton<IMessageQueues>(provider => provider.GetRequiredService<MqClient>());

        // Starting this service makes the client, and so checks the options, even if there are no consumers.
        services.AddHostedService<WorkerService>();

        // The client sets each request's deadline itself. A worker makes requests all the time, too many to log.
        return services
            .AddHttpClient(Name, http => http.Timeout = Timeout.InfiniteTimeSpan)
            .ConfigurePrimaryHttpMessageHandler(provider =>
                ApiConnection.CreateHandler(provider.GetRequiredService<ClientSettings>().Url)
            )
            .SetHandlerLifetime(Timeout.InfiniteTimeSpan)
            .RemoveAllLoggers();
    }

    /// <summary>
    /// Keys must be registered now, long before the options are read. So this looks at a copy of them.
    /// </summary>
    private static void AddQueues(IServiceCollection services, Action<MqClientOptions> configure)
    {
        var preview = new MqClientOptions();
        configure(preview);
        foreach (var name in preview.QueueNames)
            services.TryAddKeyedSingleton(name, (provider, _) => ResolveQueue(provider, name));
        if (preview.QueueNames.Count() == 1)
            services.TryAddSingleton(ResolveOnlyQueue);
    }

    /// <summary>An embedded queue of the same name keeps its key.</summary>
    private static IMessageQueue ResolveQueue(IServiceProvider provider, string name)
    {
        try
        {
            return provider.GetRequiredService<IMessageQueues>()[name];
        }
        catch (MqException e) when (e.Error == MqError.NotFound)
        {
            return provider.GetRequiredService<MqClient>()[name];
        }
    }

    private static IMessageQueue ResolveOnlyQueue(IServiceProvider provider)
    {
        var client = provider.GetRequiredService<MqClient>();
        var names = client.Settings.Serializers.Keys.ToList();
        Require.That(
            names.Count == 1,
            $"The client declares several queues, so ask for one with [FromKeyedServices(\"{names[0]}\")]."
        );
        return client[names[0]];
    }

    private static void Bind(MqClientOptions options, IServiceProvider provider)
    {
        try
        {
            var section = provider.GetService<IConfiguration>()?.GetSection(Name);
            section?.Bind(options, binder => binder.ErrorOnUnknownConfiguration = true);
        }
        catch (InvalidOperationException e)
        {
            throw new MqException(
                MqError.Invalid,
                $"The configuration's section {Name} cannot be read: {e.Message}",
                e
            );
        }
    }

    private static MqClientOptions OptionsOf(IServiceProvider provider) =>
        provider.GetRequiredService<IOptions<MqClientOptions>>().Value;

    /// <summary>
    /// It keeps one HTTP client, since it still sends pending publishes while the container is disposed.
    /// </summary>
    private static MqClient CreateClient(IServiceProvider provider)
    {
        var factory = provider.GetRequiredService<IHttpClientFactory>();
        return new MqClient(provider.GetRequiredService<ClientSettings>(), factory.CreateClient(Name));
    }
}
