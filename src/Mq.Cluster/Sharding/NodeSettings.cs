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
    // Anything larger than a piece goes as a parcel, and escaping can make six bytes of one.
    private const int FrameBytes = 8 * Parcels.PieceBytes;

    public static Config Of(
        string system,
        IEnumerable<string> seeds,
        string hostname,
        int port,
        string? certificate,
        string? password
    ) =>
        ConfigurationFactory
            .ParseString(
                $$"""
                akka {
                  actor.provider = cluster
                  actor.serializers.mq-node = "{{typeof(NodeSerializer).FullName}}, Mq.Cluster"
                  actor.serialization-bindings { "{{typeof(INodeMessage).FullName}}, Mq.Cluster" = mq-node }
                  remote.dot-netty.tcp { hostname = {{JsonSerializer.Serialize(
                    hostname
                )}}, port = {{port}}, maximum-frame-size = {{FrameBytes}}b }
                  remote.dot-netty.tcp { {{(certificate is null ? "" : Tls(certificate, password))}} }
                  remote.retry-gate-closed-for = 1s
                  cluster {
                    seed-nodes = {{JsonSerializer.Serialize(
                    seeds.Select(seed => $"akka{(certificate is null ? "" : ".ssl")}.tcp://{system}@{seed}")
                )}}
                    retry-unsuccessful-join-after = 3s
                    downing-provider-class = "Akka.Cluster.SBR.SplitBrainResolverProvider, Akka.Cluster"
                    # Shorter than Akka's 20 s. A wrong guess costs only a move, since the journal fences the old owner.
                    split-brain-resolver { active-strategy = keep-majority, stable-after = 5s, down-all-when-unstable = 20s }
                    sharding { rebalance-interval = 3s, retry-interval = 1s, distributed-data.durable.keys = [] }
                  }
                }
                """
            )
            .WithFallback(ClusterSharding.DefaultConfig())
            .WithFallback(ClusterSingleton.DefaultConfig());

    public static void RequireIn(ActorSystem system)
    {
        var config = system.Settings.Config;
        Require.That(
            system.Settings.HasCluster && config.HasPath("akka.actor.serializers.mq-node"),
            "The actor system must be created with MqCluster.Settings, or with those as its fallback."
        );
        Require.That(
            config.GetByteSize("akka.remote.dot-netty.tcp.maximum-frame-size") >= FrameBytes,
            $"akka.remote.dot-netty.tcp.maximum-frame-size must be at least {FrameBytes}b, for the largest request to fit."
        );
    }

    /// <summary>Every node keeps asking for every partition, so none needs remembering and none may be put to sleep.</summary>
    public static ClusterShardingSettings ShardingOf(ActorSystem system) =>
        ClusterShardingSettings
            .Create(system)
            .WithStateStoreMode(StateStoreMode.DData)
            .WithRememberEntities(false)
            .WithPassivateIdleAfter(TimeSpan.Zero);

    private static string Tls(string certificate, string? password) =>
        $$"""
            enable-ssl = on
            ssl { require-mutual-authentication = on, certificate { path = {{JsonSerializer.Serialize(
                certificate
            )}}, password = {{JsonSerializer.Serialize(password ?? "")}} } }
            """;
}
