using System.Collections.Immutable;
using Akka.Actor;
using Akka.Cluster.Sharding;
using Mq.Cluster.Wire;
using Allocations = System.Collections.Immutable.IImmutableDictionary<
    Akka.Actor.IActorRef,
    System.Collections.Immutable.IImmutableList<string>
>;

namespace Mq.Cluster.Sharding;

/// <summary>Tells sharding where partitions belong: spread evenly over <see cref="ClusterView.HomesOf"/>.</summary>
internal sealed class PartitionAllocation(Address self, Func<ClusterView> getView) : IShardAllocationStrategy
{
    private static readonly TimeSpan DelayWithoutHome = TimeSpan.FromMilliseconds(100);

    public Task<IActorRef> AllocateShard(IActorRef requester, string shardId, Allocations currentShardAllocations)
    {
        var home = ChooseHome(getView(), shardId, ByNode(currentShardAllocations));
        if (home is null)
            return NoRegionAsync();
        return Task.FromResult(currentShardAllocations.Keys.First(region => AddressOf(region) == home));
    }

    public Task<IImmutableSet<string>> Rebalance(
        Allocations currentShardAllocations,
        IImmutableSet<string> rebalanceInProgress
    )
    {
        var moves = ChooseMoves(getView(), ByNode(currentShardAllocations), isMoving: rebalanceInProgress.Count > 0);
        return Task.FromResult<IImmutableSet<string>>(moves.ToImmutableHashSet());
    }

    /// <summary>Returns null if no node can run the partition now.</summary>
    internal static Address? ChooseHome(ClusterView view, string id, Dictionary<Address, IReadOnlyList<string>> placed)
    {
        var queue = PartitionIds.QueueOf(id);
        var homes = view.HomesOf(queue);
        // When all nodes stop at once, their last handlers may still publish.
        if (homes.Count == 0)
            homes = view.HomesOf(queue, NodePhase.Leaving);
        return homes.Select(node => node.Address).Where(placed.ContainsKey).MinBy(node => placed[node].Count);
    }

    /// <param name="view">The cluster.</param>
    /// <param name="placed">The partitions on each node that sharding knows.</param>
    /// <param name="isMoving">Some are moving, so the counts are not final.</param>
    internal static List<string> ChooseMoves(
        ClusterView view,
        Dictionary<Address, IReadOnlyList<string>> placed,
        bool isMoving
    )
    {
        // A move needs every node's consent, so one that is silent would keep the partition from serving.
        if (!placed.Keys.All(address => view.Nodes.Any(node => node.Address == address)))
            return [];

        var counts = placed.ToDictionary(node => node.Key, node => node.Value.Count);
        var partitions =
            from node in placed
            from id in node.Value
            let homes = view.HomesOf(PartitionIds.QueueOf(id)).Select(home => home.Address).ToList()
            let isMisplaced = !homes.Contains(node.Key)
            orderby isMisplaced descending
            select (Id: id, Node: node.Key, Homes: homes, IsMisplaced: isMisplaced);
        var moves = new List<string>();
        foreach (var partition in partitions)
        {
            var emptiest = partition.Homes.Where(counts.ContainsKey).MinBy(home => counts[home]);
            if (emptiest is null)
                continue;
            var evensOut = !isMoving && counts[partition.Node] > counts[emptiest] + 1;
            if (!partition.IsMisplaced && !evensOut)
                continue;
            moves.Add(partition.Id);
            counts[partition.Node]--;
            counts[emptiest]++;
        }
        return moves;
    }

    // Sharding takes null for "ask again later", but only from a task that it has had to wait for.
    private static async Task<IActorRef> NoRegionAsync()
    {
        await Task.Delay(DelayWithoutHome).ConfigureAwait(false);
        return null!;
    }

    // For a moment, a node that has restarted can have two regions.
    private Dictionary<Address, IReadOnlyList<string>> ByNode(Allocations allocations) =>
        allocations
            .GroupBy(region => AddressOf(region.Key), region => region.Value)
            .ToDictionary(node => node.Key, IReadOnlyList<string> (node) => [.. node.SelectMany(ids => ids)]);

    private Address AddressOf(IActorRef region) => region.Path.Address.HasLocalScope ? self : region.Path.Address;
}
