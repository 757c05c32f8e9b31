using Akka.Actor;
using Akka.DependencyInjection;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;

namespace Mq;

/// <summary>Where consumers that are actors or classes are found, and where they log.</summary>
internal sealed record HandlerServices(ActorSystem System, IServiceProvider Container, ILoggerFactory? Loggers)
{
    /// <summary>
    /// A scope that is begun on it shows in all the application's loggers. It is null if there are none.
    /// </summary>
    public ILogger? ScopeLogger { get; } = Loggers?.CreateLogger(MqTelemetry.Name);

    /// <summary>Uses the options' container, or else the actor system's, or else an empty one.</summary>
    public static HandlerServices Of(ActorSystem system, MqOptions options)
    {
        var container = options.Services ?? DefaultContainer(system);
        return new HandlerServices(system, container, options.LoggerFactory ?? container.GetService<ILoggerFactory>());
    }

    private static IServiceProvider DefaultContainer(ActorSystem system)
    {
        var setup = system.Settings.Setup.Get<DependencyResolverSetup>();
        if (setup.HasValue)
            return setup.Value.DependencyResolver.GetService<IServiceProvider>();
        return new ServiceCollection().BuildServiceProvider();
    }
}
