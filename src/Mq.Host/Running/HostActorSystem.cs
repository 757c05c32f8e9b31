using Akka.Actor;
using Akka.Configuration;
using Akka.Event;
using Mq.Host.Logging;

namespace Mq.Host.Running;

/// <summary>Creates the actor system that the host's queues run in.</summary>
internal static class HostActorSystem
{
    // The host decides the order of a stop, and has a log of its own.
    private const string Settings = """
        akka {
          loggers = []
          loglevel = WARNING
          stdout-loglevel = OFF
          log-dead-letters = off
          log-dead-letters-during-shutdown = off
          coordinated-shutdown.run-by-clr-shutdown-hook = off
          # Queues have timers of their own. Akka's would wake an idle host 100 times a second.
          scheduler.tick-duration = 500ms
        }
        # Read only by a build with the palette, which would otherwise listen on every interface.
        petabridge.cmd.host = "127.0.0.1"
        """;

    public static ActorSystem Create(Config? cluster, ILogger log)
    {
        var system = cluster is null ? ActorSystem.Create("mq", Settings) : CreateNode(cluster);
        var props = Props.Create(() => new AkkaLogForwarder(log));
        var forwarder = ((ExtendedActorSystem)system).SystemActorOf(props, "host-log");
        system.EventStream.Subscribe<Warning>(forwarder);
        system.EventStream.Subscribe<Error>(forwarder);
        return system;
    }

    /// <summary>Why Akka is ending a system that nobody asked to stop, or null if it is not.</summary>
    public static string? ShutdownReason(ActorSystem system)
    {
        var reason = CoordinatedShutdown.Get(system).ShutdownReason;
        if (reason is null)
            return null;
        // Akka keeps this type internal.
        if (reason.GetType().Name == "TlsHandshakeFailureReason")
        {
            return "This node stopped because its TLS handshake with another node failed. "
                + "Each must trust the other's cluster.tls.certificate.";
        }
        return "This node was cut off from its cluster, whose other nodes have taken its partitions. "
            + "Start it again to rejoin.";
    }

    private static ActorSystem CreateNode(Config cluster)
    {
        try
        {
            var config = ConfigurationFactory
                .ParseString("akka.scheduler.tick-duration = 33ms")
                .WithFallback(Settings)
                .WithFallback(cluster);
            return ActorSystem.Create("mq", config);
        }
        catch (Exception e) when (e is AggregateException or AkkaException)
        {
            var cause = e.GetBaseException().Message;
            throw new IOException($"The node cannot listen at cluster.hostname and cluster.port: {cause}", e);
        }
    }
}
