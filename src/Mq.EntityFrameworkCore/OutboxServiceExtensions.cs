using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Diagnostics.HealthChecks;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Options;
using Mq.EntityFrameworkCore.Relay;
using Mq.EntityFrameworkCore.Saving;

namespace Mq;

/// <summary>Sets the outbox up.</summary>
public static class OutboxServiceExtensions
{
    /// <summary>
    /// Adds the outbox's tables to the model of <typeparamref name="TContext"/>, a hosted service that relays its
    /// messages to the registered <see cref="IMessageQueues"/>, and a health check.
    /// </summary>
    public static IServiceCollection AddMqOutbox<TContext>(
        this IServiceCollection services,
        Action<OutboxOptions>? configure = null
    )
        where TContext : DbContext
    {
        var optionsName = typeof(TContext).FullName!;
        services.AddOptions<OutboxOptions>(optionsName).Configure(options => configure?.Invoke(options));

        // A repeated call adds this again, for a test that has replaced the context's configuration.
        services.ConfigureDbContext<TContext>((provider, builder) => builder.UseMqOutbox(provider));
        if (services.Any(service => service.ServiceType == typeof(MqOutbox<TContext>)))
            return services;

        services.AddLogging();
        services.AddSingleton(provider =>
        {
            var options = provider.GetRequiredService<IOptionsMonitor<OutboxOptions>>().Get(optionsName);
            return new OutboxRelay(typeof(TContext), provider, CreateContext<TContext>, options);
        });
        services.AddSingleton(provider => new MqOutbox<TContext>(RelayOf<TContext>(provider)));
        services.AddSingleton<IHostedService>(RelayOf<TContext>);
        services.Configure<HealthCheckServiceOptions>(AddHealthCheck<TContext>);
        return services;
    }

    /// <summary>
    /// Adds the outbox to a context whose options do not come from dependency injection. Without
    /// <paramref name="services"/> it adds only the tables, which is enough for a design-time factory.
    /// </summary>
    /// <param name="builder">The context's options.</param>
    /// <param name="services">The services that <see cref="AddMqOutbox"/> was called on.</param>
    public static DbContextOptionsBuilder UseMqOutbox(
        this DbContextOptionsBuilder builder,
        IServiceProvider? services = null
    )
    {
        // OnConfiguring runs after AddMqOutbox, and must not take its relay away.
        if (services is null && builder.Options.FindExtension<OutboxExtension>() is not null)
            return builder;
        var extension = new OutboxExtension(services?.GetServices<OutboxRelay>() ?? []);
        ((IDbContextOptionsBuilderInfrastructure)builder).AddOrUpdateExtension(extension);
        return builder;
    }

    private static OutboxRelay RelayOf<TContext>(IServiceProvider services) =>
        services.GetServices<OutboxRelay>().Single(relay => relay.ContextType == typeof(TContext));

    private static DbContext CreateContext<TContext>(IServiceProvider scope)
        where TContext : DbContext
    {
        var name = typeof(TContext).Name;
        return scope.GetService<IDbContextFactory<TContext>>()?.CreateDbContext()
            ?? scope.GetService<TContext>()
            ?? throw new MqException(
                MqError.Invalid,
                $"AddMqOutbox<{name}>() needs its context. Call AddDbContext<{name}>() too."
            );
    }

    private static void AddHealthCheck<TContext>(HealthCheckServiceOptions health)
    {
        var name = $"mq-outbox-{typeof(TContext).Name}";
        if (health.Registrations.Any(check => check.Name == name))
            name = $"mq-outbox-{typeof(TContext).FullName}";
        health.Registrations.Add(
            new HealthCheckRegistration(
                name,
                provider => new OutboxHealthCheck(RelayOf<TContext>(provider)),
                HealthStatus.Degraded,
                tags: null
            )
        );
    }
}
