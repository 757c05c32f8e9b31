using Akka.Actor;
using Akka.Cluster.Sharding;
using Akka.Configuration;
using Mq.Cluster.Wire;

namespace Mq.Cluster.Sharding;

/// <summary>Starts Mq's sharded type, with settings that apply to no other type of the actor system.</summary>
internal static class ShardRegions
{
    private const string TypeName = "mq";

    /// <summary>The role of the nodes that run queues, or null if all do.</summary>
    public static string? RoleIn(ActorSystem system) =>
        system.Settings.Config.GetString("akka.cluster.sharding.role") is { Length: > 0 } role ? role : null;

    /// <summary>Returns the actor that takes <see cref="Wake"/>.</summary>
    public static IActorRef Start(ActorSystem system, HostedPartitions partitions, IShardAllocationStrategy allocation)
    {
        var sharding = ClusterSharding.Get(system);
        sharding.Start(
            TypeName,
            id => Props.Create(() => new PartitionEntityActor(partitions, id)),
            SettingsIn(system),
            new ShardPerPartition(),
            allocation,
            new PartitionEntityActor.HandOff()
        );
        // A region that has kept a message for a partition with no home would not shut down. A proxy does.
        return sharding.StartProxy(TypeName, RoleIn(system)!, new ShardPerPartition());
    }

    /// <summary>Every node wakes a partition that runs nowhere, so sharding need not remember any.</summary>
    private static ClusterShardingSettings SettingsIn(ActorSystem system)
    {
        var own = ConfigurationFactory.ParseString(
            """
            state-store-mode = ddata
            remember-entities = off
            passivate-idle-entity-after = off
            rebalance-interval = 200ms
            retry-interval = 500ms
            # A partition has drained before its hand-off, and needs only its last commit.
            handoff-timeout = 12s
            """
        );
        var config = system.Settings.Config;
        var settings = own.WithFallback(config.GetConfig("akka.cluster.sharding"));
        return ClusterShardingSettings.Create(settings, config.GetConfig(settings.GetString("coordinator-singleton")));
    }

    /// <summary>Each partition is a shard of its own, so that they spread evenly.</summary>
    private sealed class ShardPerPartition : IMessageExtractor
    {
        public string? EntityId(object message) => (message as Wake)?.Partition;

        public object EntityMessage(object message) => message;

        public string? ShardId(object message) => EntityId(message);

        public string ShardId(string entityId, object? messageHint = null) => entityId;
    }
}
