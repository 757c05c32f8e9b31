using System.Net.Sockets;
using Akka.Actor;
using Akka.Configuration;
using Akka.Event;
using Mq.Formatting;
using Mq.Host.Logging;
using LogLevel = Akka.Event.LogLevel;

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

    /// <param name="cluster">A node's settings; null for a single host.</param>
    /// <param name="log">Gets Akka's log.</param>
    /// <param name="overrides">The configuration's block <c>akka</c>.</param>
    public static ActorSystem Create(Config? cluster, ILogger log, Config? overrides = null)
    {
        var system = Start(cluster, overrides);
        var props = Props.Create(() => new AkkaLogForwarder(log));
        var forwarder = ((ExtendedActorSystem)system).SystemActorOf(props, "host-log");
        foreach (var level in Enum.GetValues<LogLevel>().Where(level => level >= system.EventStream.LogLevel))
            system.EventStream.Subscribe(forwarder, level.ClassFor());
        system.Log.Debug(
            "The actor system has started, with Akka.NET {0}.",
            typeof(ActorSystem).Assembly.GetName().Version
        );
        // Akka has done this already, but before the host's log was listening.
        if (system.Settings.LogConfigOnStart)
            system.Log.Info("{0}", system.Settings);
        return system;
    }

    /// <summary>Why Akka is ending a system that nobody asked to stop, or null if it is not.</summary>
    public static string? ShutdownReason(ActorSystem system)
    {
        if (CoordinatedShutdown.Get(system).ShutdownReason is null)
            return null;
        return "This node was cut off from its cluster, whose other nodes have taken its partitions. "
            + "Start it again to rejoin.";
    }

    private static ActorSystem Start(Config? cluster, Config? overrides)
    {
        Config config = cluster?.WithFallback(Settings) ?? Settings;
        try
        {
            return ActorSystem.Create("mq", overrides?.WithFallback(config) ?? config);
        }
        catch (Exception e) when (overrides is not null && e.GetBaseException() is not SocketException)
        {
            var cause = Phrases.Ending(e.GetBaseException().Message);
            throw new ConfigException($"The actor system cannot start: {cause} Check the configuration's akka block.");
        }
        catch (Exception e) when (cluster is not null && e is AggregateException or AkkaException)
        {
            var cause = e.GetBaseException().Message;
            throw new IOException(
                $"The node cannot listen at cluster.hostname and cluster.port: {Phrases.Ending(cause)} "
                    + "If that address is not this machine's own, also set cluster.bind-hostname.",
                e
            );
        }
    }
}
