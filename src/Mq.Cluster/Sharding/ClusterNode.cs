using System.Collections.Concurrent;
using Akka.Actor;
using Akka.Cluster;
using Akka.Cluster.Sharding;
using Mq.Cluster.Postgres;
using Mq.Cluster.Wire;
using Mq.Formatting;
using Mq.Partitions;
using Mq.Runtime;

namespace Mq.Cluster.Sharding;

/// <summary>
/// This process as a node. It has the shard region, the partitions that run here, and a link to every partition. To
/// sharding, each partition is one entity.
/// </summary>
internal sealed class ClusterNode : IPlacement
{
    private readonly Dictionary<string, DeclaredPartition> _declared = [];
    private readonly ConcurrentDictionary<string, HostedPartition> _hosted = [];
    private readonly List<PartitionLink> _links = [];
    private readonly Lock _lock = new();
    private bool _stopping;

    public ClusterNode(QueueRuntime runtime, IReadOnlyList<DeclaredQueue> queues)
    {
        Require.That(
            runtime.Store is PostgresStore,
            "A cluster needs a store that all its nodes reach: use PostgreSQL."
        );
        NodeSettings.RequireIn(runtime.System);
        Runtime = runtime;
        foreach (var queue in queues)
        {
            for (var partition = 0; partition < queue.Spec.Partitions; partition++)
                _declared.Add(EntityIdOf(queue, partition), new DeclaredPartition(queue, partition));
        }
        Region = StartRegion(runtime.System);
    }

    public QueueRuntime Runtime { get; }

    public IActorRef Region { get; }

    public static string EntityIdOf(DeclaredQueue queue, int partition) =>
        FormattableString.Invariant($"{queue.Spec.Name}.{partition}");

    public IQueueEngine CreateLink(DeclaredQueue queue, int partition)
    {
        var link = new PartitionLink(this, queue, partition);
        _links.Add(link);
        return link;
    }

    public ClusterStatus Status()
    {
        var cluster = Akka.Cluster.Cluster.Get(Runtime.System);
        var self = cluster.SelfAddress.NodeName();
        var state = cluster.State;
        var nodes = state.Members.Order(Member.AgeOrdering).Select(member => StatusOf(member, state));
        var partitions = _links.Select(link => StatusOf(link, self));
        return new ClusterStatus(self, [.. nodes], [.. partitions]);
    }

    /// <summary>Returns null if the partition does not run on this node.</summary>
    public HostedPartition? FindPartition(string entityId) => _hosted.GetValueOrDefault(entityId);

    /// <summary>Returns null if this node is stopping, or if its configuration has no such partition.</summary>
    public HostedPartition? StartPartition(string entityId, IActorRefFactory parent)
    {
        lock (_lock)
        {
            if (_stopping || !_declared.TryGetValue(entityId, out var declared))
                return null;
            var partition = new LocalPartition(Runtime, declared.Queue, declared.Partition, parent);
            var hosted = new HostedPartition(partition, new CancellationTokenSource());
            _hosted[entityId] = hosted;
            return hosted;
        }
    }

    /// <summary>
    /// Drains a partition if it runs here, and lets no partition start from now on. Sharding moves them when the node
    /// leaves.
    /// </summary>
    public Task StopPartitionAsync(string entityId)
    {
        lock (_lock)
            _stopping = true;
        return FindPartition(entityId)?.StopAsync() ?? Task.CompletedTask;
    }

    public void OnPartitionStopped(string entityId, HostedPartition hosted)
    {
        hosted.Leaving.Cancel();
        _hosted.TryRemove(KeyValuePair.Create(entityId, hosted));
    }

    private IActorRef StartRegion(ActorSystem system)
    {
        var allocation = ShardAllocationStrategy.LeastShardAllocationStrategy(
            absoluteLimit: Limits.Partitions,
            relativeLimit: 1
        );
        return ClusterSharding
            .Get(system)
            .Start(
                "mq",
                entityId => Props.Create(() => new PartitionEntityActor(this, entityId)),
                NodeSettings.ShardingSettings(system),
                new ShardPerPartition(),
                allocation,
                new PartitionEntityActor.HandOff()
            );
    }

    private static NodeStatus StatusOf(Member member, ClusterEvent.CurrentClusterState state)
    {
        var isReachable = !state.Unreachable.Contains(member);
        return new NodeStatus(member.Address.NodeName(), Phrases.Word(member.Status), isReachable);
    }

    private static PartitionStatus StatusOf(PartitionLink link, string self)
    {
        var address = link.Address;
        // The address of a local actor has no host.
        var node = address is { HasLocalScope: true } ? self : address?.NodeName();
        return new PartitionStatus(link.Queue.Name, link.Partition, node, link.Problem);
    }

    private sealed record DeclaredPartition(DeclaredQueue Queue, int Partition);

    /// <summary>Each partition is a shard of its own, so that they spread evenly.</summary>
    private sealed class ShardPerPartition : IMessageExtractor
    {
        public string? EntityId(object message) => (message as Locate)?.Entity;

        public object EntityMessage(object message) => message;

        public string? ShardId(object message) => EntityId(message);

        public string ShardId(string entityId, object? messageHint = null) => entityId;
    }
}
