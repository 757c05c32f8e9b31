using System.Collections.Concurrent;
using Akka.Actor;
using Akka.Cluster.Sharding;
using Mq.Cluster.Postgres;
using Mq.Cluster.Wire;
using Mq.Formatting;
using Mq.Partitions;
using Mq.Runtime;

namespace Mq.Cluster.Sharding;

/// <summary>This process as a node: its shard region, the partitions that run here, and its way to every partition.</summary>
internal sealed class Node : IPlacement
{
    private readonly Dictionary<string, (DeclaredQueue Queue, int Partition)> _declared;
    private readonly ConcurrentDictionary<string, Hosted> _hosted = [];
    private readonly List<PartitionLink> _links = [];
    private readonly Lock _lock = new();
    private bool _stopping;

    public Node(QueueRuntime runtime, IReadOnlyList<DeclaredQueue> queues)
    {
        Require.That(
            runtime.Store is PostgresStore,
            "A cluster needs a store that all its nodes reach: use PostgreSQL."
        );
        NodeSettings.RequireIn(runtime.System);
        Runtime = runtime;
        _declared = queues
            .SelectMany(queue => Enumerable.Range(0, queue.Spec.Partitions), (queue, i) => (queue, i))
            .ToDictionary(one => EntityOf(one.queue, one.i));
        Region = ClusterSharding
            .Get(runtime.System)
            .Start(
                "mq",
                entity => Props.Create(() => new PartitionEntityActor(this, entity)),
                NodeSettings.ShardingOf(runtime.System),
                new Extractor(),
                ShardAllocationStrategy.LeastShardAllocationStrategy(
                    absoluteLimit: Limits.Partitions,
                    relativeLimit: 1
                ),
                PartitionEntityActor.Cue.HandOff
            );
    }

    public QueueRuntime Runtime { get; }

    public IActorRef Region { get; }

    public static string EntityOf(DeclaredQueue queue, int partition) =>
        FormattableString.Invariant($"{queue.Spec.Name}.{partition}");

    public IQueueEngine CreateLink(DeclaredQueue queue, int partition)
    {
        _links.Add(new PartitionLink(this, queue, partition));
        return _links[^1];
    }

    public ClusterStatus Status()
    {
        var cluster = Akka.Cluster.Cluster.Get(Runtime.System);
        var (self, state) = (cluster.SelfAddress.NodeName(), cluster.State);
        return new ClusterStatus(
            self,
            [
                .. state
                    .Members.Order(Akka.Cluster.Member.AgeOrdering)
                    .Select(m => new NodeStatus(
                        m.Address.NodeName(),
                        Phrases.Word(m.Status),
                        !state.Unreachable.Contains(m)
                    )),
            ],
            [
                .. _links.Select(link => new PartitionStatus(
                    link.Queue.Name,
                    link.Partition,
                    link.Address is { HasLocalScope: true } ? self : link.Address?.NodeName(),
                    link.Problem
                )),
            ]
        );
    }

    public Hosted? Find(string entity) => _hosted.GetValueOrDefault(entity);

    /// <summary>Starts a partition here; or returns null, if this node is stopping or its configuration has no such partition.</summary>
    public Hosted? Host(string entity, IActorRefFactory parent)
    {
        lock (_lock)
        {
            return _stopping || !_declared.TryGetValue(entity, out var declared)
                ? null
                : _hosted[entity] = new Hosted(
                    new LocalPartition(Runtime, declared.Queue, declared.Partition, parent),
                    new CancellationTokenSource()
                );
        }
    }

    public void Release(string entity, Hosted hosted)
    {
        hosted.Leaving.Cancel();
        _hosted.TryRemove(KeyValuePair.Create(entity, hosted));
    }

    /// <summary>Drains a partition if it runs here, and lets none start. Sharding moves them when the node leaves.</summary>
    public Task StopAsync(string entity)
    {
        lock (_lock)
            _stopping = true;
        return Find(entity)?.StopAsync() ?? Task.CompletedTask;
    }

    /// <summary>Each partition is a shard of its own, so that they spread evenly.</summary>
    private sealed class Extractor : IMessageExtractor
    {
        public string? EntityId(object message) => (message as Locate)?.Entity;

        public object EntityMessage(object message) => message;

        public string? ShardId(object message) => EntityId(message);

        public string ShardId(string entityId, object? messageHint = null) => entityId;
    }
}

/// <summary>A partition that runs on this node.</summary>
internal sealed record Hosted(LocalPartition Partition, CancellationTokenSource Leaving)
{
    public Task StopAsync()
    {
        Leaving.Cancel();
        return Partition.StopAsync();
    }
}
