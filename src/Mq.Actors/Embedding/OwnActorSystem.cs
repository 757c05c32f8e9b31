using Akka.Actor;
using Akka.Actor.Setup;
using Akka.Configuration;
using Akka.Hosting.Logging;
using Microsoft.Extensions.Logging;

namespace Mq.Embedding;

/// <summary>Creates the actor system of queues whose application has none.</summary>
internal static class OwnActorSystem
{
    public static ActorSystem Create(MqOptions options, Config settings, ILoggerFactory? loggers = null)
    {
        var config = options.NodeSettings?.WithFallback(settings) ?? settings;
        var setup = ActorSystemSetup.Empty;
        if (loggers is not null)
        {
            config = ConfigurationFactory
                .ParseString($"akka.loggers = [\"{typeof(LoggerFactoryLogger).AssemblyQualifiedName}\"]")
                .WithFallback(config);
            setup = setup.And(new LoggerFactorySetup(loggers));
        }
        try
        {
            return ActorSystem.Create("mq", setup.And(BootstrapSetup.Create().WithConfig(config)));
        }
        catch (Exception e) when (e.GetBaseException() is System.Net.Sockets.SocketException cause)
        {
            throw new MqException(
                MqError.Invalid,
                $"The node cannot listen at its host name and port: {cause.Message}. "
                    + "If that address is not this machine's own, also set BindHostname.",
                e
            );
        }
    }
}
