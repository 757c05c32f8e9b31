using System.Text.Json;
using Akka.Cluster.Sharding;
using Akka.Cluster.Tools.Singleton;
using Akka.Configuration;
using Mq.Cluster.Discovery;
using Mq.Cluster.Remoting;

namespace Mq.Cluster;

/// <summary>The settings that make an actor system a node.</summary>
internal static class NodeSettings
{
    /// <summary>
    /// For a cluster that is Mq's own. Akka's defaults would take 45 s to replace a node, and these take about 8 s. A
    /// wrong guess costs only a restart and a move, since the journal fences the old owner.
    /// </summary>
    public static Config QuickFailover =>
        ConfigurationFactory.ParseString(
            """
            akka.scheduler.tick-duration = 33ms
            # Two nodes that leave together can wait for each other until this time is up.
            akka.coordinated-shutdown.phases.cluster-exiting.timeout = 5s
            akka.remote.retry-gate-closed-for = 1s
            akka.cluster {
              retry-unsuccessful-join-after = 3s
              allow-weakly-up-members = off
              periodic-tasks-initial-delay = 100ms
              gossip-interval = 300ms
              leader-actions-interval = 200ms
              unreachable-nodes-reaper-interval = 200ms
              failure-detector { heartbeat-interval = 500ms, acceptable-heartbeat-pause = 2s }
              split-brain-resolver { stable-after = 2s, down-all-when-unstable = 20s }
              down-removal-margin = 100ms
              singleton { hand-over-retry-interval = 500ms, min-number-of-hand-over-retries = 30 }
              sharding.retry-interval = 500ms
            }
            """
        );

    /// <summary>Nodes that find each other through their database.</summary>
    public static Config WithDiscovery(string hostname, NodeOptions node)
    {
        var discovery = $$"""
            akka.remote.dot-netty.tcp.transport-class = {{NameOf<PinnedTransport>()}}
            akka.cluster {
              seed-node-timeout = 1s
              split-brain-resolver {
                active-strategy = lease-majority
                lease-majority { lease-implementation = mq-cluster.lease, acquire-lease-delay-for-minority = 500ms }
              }
            }
            mq-cluster.lease.lease-class = {{NameOf<PostgresLease>()}}
            """;
        return Listening(hostname, node, discovery).WithFallback(QuickFailover).WithFallback(Defaults);
    }

    /// <summary>Nodes that have a list of seeds. It tunes nothing, since the cluster may be an application's.</summary>
    public static Config WithSeeds(
        string system,
        IEnumerable<string> seeds,
        string hostname,
        NodeOptions node,
        string? certificate,
        string? password
    )
    {
        var scheme = certificate is null ? "akka.tcp" : "akka.ssl.tcp";
        var seedNodes = SpellLoopbackAs(hostname, [.. seeds]).Select(seed => $"{scheme}://{system}@{seed}");
        var settings = $"""
            akka.cluster.seed-nodes = {JsonSerializer.Serialize(seedNodes)}
            {(certificate is null ? "" : TlsSettings(certificate, password ?? ""))}
            """;
        return Listening(hostname, node, settings).WithFallback(Defaults);
    }

    private static Config Defaults => ClusterSharding.DefaultConfig().WithFallback(ClusterSingleton.DefaultConfig());

    private static Config Listening(string hostname, NodeOptions node, string further)
    {
        // Where they are the same, the public ones stay unset, so that an application can override the others.
        var publicHostname = node.BindHostname is null ? "" : hostname;
        var publicPort = node.BindPort is null ? 0 : node.Port ?? 0;
        return ConfigurationFactory.ParseString(
            $$"""
            akka.actor.provider = cluster
            akka.remote.dot-netty.tcp {
              hostname = {{Quote(node.BindHostname ?? hostname)}}
              port = {{node.BindPort ?? node.Port ?? 0}}
              public-hostname = {{Quote(publicHostname)}}
              public-port = {{publicPort}}
              maximum-frame-size = 4MiB
            }
            {{further}}
            """
        );
    }

    /// <summary>A node drops what is sent to another spelling of its address.</summary>
    private static IEnumerable<string> SpellLoopbackAs(string hostname, string[] seeds)
    {
        string[] loopback = ["localhost", "127.0.0.1"];
        if (!loopback.Contains(hostname) || seeds.Any(seed => HostOf(seed) == hostname))
            return seeds;
        return seeds.Select(seed =>
            loopback.Contains(HostOf(seed), StringComparer.OrdinalIgnoreCase)
                ? hostname + seed[HostOf(seed).Length..]
                : seed
        );

        static string HostOf(string seed) => seed.Split(':')[0];
    }

    private static string TlsSettings(string certificate, string password) =>
        $$"""
            akka.remote.dot-netty.tcp {
              transport-class = {{NameOf<CertificateFileTransport>()}}
              enable-ssl = on
              ssl {
                validate-certificate-hostname = on
                certificate { path = {{Quote(certificate)}}, password = {{Quote(password)}} }
              }
            }
            """;

    private static string NameOf<T>() => Quote($"{typeof(T).FullName}, Mq.Cluster");

    // A JSON string is a HOCON string too.
    private static string Quote(string text) => JsonSerializer.Serialize(text);
}
