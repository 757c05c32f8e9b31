using System.Collections.Immutable;
using Akka.Actor;
using Akka.Cluster.Sharding;
using Allocations = System.Collections.Immutable.IImmutableDictionary<
    Akka.Actor.IActorRef,
    System.Collections.Immutable.IImmutableList<string>
>;

namespace Mq.Cluster.Sharding;

/// <summary>Passes the decisions of <see cref="Placing"/> to sharding.</summary>
internal sealed class PartitionAllocation(Address self, Func<ClusterView> getView) : IShardAllocationStrategy
{
    private static readonly TimeSpan DelayWithoutHome = TimeSpan.FromMilliseconds(100);

    public Task<IActorRef> AllocateShard(IActorRef requester, string shardId, Allocations currentShardAllocations)
    {
        var home = Placing.ChooseHome(getView(), shardId, ByNode(currentShardAllocations));
        if (home is null)
            return NoRegionAsync();
        return Task.FromResult(currentShardAllocations.Keys.First(region => AddressOf(region) == home));
    }

    public Task<IImmutableSet<string>> Rebalance(
        Allocations currentShardAllocations,
        IImmutableSet<string> rebalanceInProgress
    )
    {
        var moves = Placing.ChooseMoves(getView(), ByNode(currentShardAllocations), rebalanceInProgress);
        return Task.FromResult<IImmutableSet<string>>(moves.ToImmutableHashSet());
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
