using Akka.Actor;
using Akka.DependencyInjection;
using Microsoft.Extensions.DependencyInjection;

namespace Mq;

/// <summary>Where consumers that are actors or classes are found.</summary>
internal sealed record HandlerServices(ActorSystem System, IServiceProvider Container)
{
    /// <summary>With no container given, the application's if the system has one; otherwise one with nothing in it.</summary>
    public static HandlerServices Of(ActorSystem system, IServiceProvider? services) =>
        new(
            system,
            services
                ?? (
                    system.Settings.Setup.Get<DependencyResolverSetup>() is { HasValue: true } setup
                        ? setup.Value.DependencyResolver.GetService<IServiceProvider>()
                        : new ServiceCollection().BuildServiceProvider()
                )
        );
}
