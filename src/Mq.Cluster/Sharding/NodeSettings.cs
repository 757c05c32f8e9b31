using System.Text.Json;
using Akka.Actor;
using Akka.Cluster.Sharding;
using Akka.Cluster.Tools.Singleton;
using Akka.Configuration;
using Mq.Cluster.Wire;

namespace Mq.Cluster.Sharding;

/// <summary>What Mq asks of Akka's remoting, cluster and sharding.</summary>
internal static class NodeSettings
{
    // Anything larger than a chunk goes in chunks, and escaping can make six bytes of one.
    private const int FrameBytes = 8 * ChunkedTransfer.ChunkBytes;
    private const string FrameSizeKey = "akka.remote.dot-netty.tcp.maximum-frame-size";

    public static Config Create(
        string system,
        IEnumerable<string> seeds,
        string hostname,
        int port,
        string? certificate,
        string? password
    )
    {
        var scheme = certificate is null ? "akka.tcp" : "akka.ssl.tcp";
        var seedNodes = JsonSerializer.Serialize(seeds.Select(seed => $"{scheme}://{system}@{seed}"));
        var tls = certificate is null ? "" : TlsSettings(certificate, password ?? "");
        var hocon = $$"""
            akka.actor {
              provider = cluster
              serializers.mq-node = "{{typeof(NodeSerializer).FullName}}, Mq.Cluster"
              serialization-bindings { "{{typeof(INodeMessage).FullName}}, Mq.Cluster" = mq-node }
            }
            akka.remote {
              retry-gate-closed-for = 1s
              dot-netty.tcp {
                hostname = {{Quote(hostname)}}
                port = {{port}}
                maximum-frame-size = {{FrameBytes}}b
                {{tls}}
              }
            }
            akka.cluster {
              seed-nodes = {{seedNodes}}
              retry-unsuccessful-join-after = 3s
              downing-provider-class = "Akka.Cluster.SBR.SplitBrainResolverProvider, Akka.Cluster"
              split-brain-resolver {
                active-strategy = keep-majority
                # Akka waits 20 s. Here a wrong guess costs only a move, since the journal fences the old owner.
                stable-after = 5s
                down-all-when-unstable = 20s
              }
              sharding {
                rebalance-interval = 3s
                retry-interval = 1s
                distributed-data.durable.keys = []
              }
            }
            """;
        return ConfigurationFactory
            .ParseString(hocon)
            .WithFallback(ClusterSharding.DefaultConfig())
            .WithFallback(ClusterSingleton.DefaultConfig());
    }

    public static void RequireIn(ActorSystem system)
    {
        var config = system.Settings.Config;
        Require.That(
            system.Settings.HasCluster && config.HasPath("akka.actor.serializers.mq-node"),
            "The actor system must be created with MqCluster.Settings, or with those as its fallback."
        );
        Require.That(
            config.GetByteSize(FrameSizeKey) >= FrameBytes,
            $"{FrameSizeKey} must be at least {FrameBytes}b, for the largest request to fit."
        );
    }

    /// <summary>
    /// Every node keeps asking for every partition, so sharding need not remember any, and must not passivate any.
    /// </summary>
    public static ClusterShardingSettings ShardingSettings(ActorSystem system) =>
        ClusterShardingSettings
            .Create(system)
            .WithStateStoreMode(StateStoreMode.DData)
            .WithRememberEntities(false)
            .WithPassivateIdleAfter(TimeSpan.Zero);

    private static string TlsSettings(string certificate, string password) =>
        $$"""
            enable-ssl = on
            ssl {
              require-mutual-authentication = on
              certificate { path = {{Quote(certificate)}}, password = {{Quote(password)}} }
            }
            """;

    // A JSON string is a HOCON string too.
    private static string Quote(string text) => JsonSerializer.Serialize(text);
}
