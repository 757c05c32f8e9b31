using Akka.Actor;
using Mq.Cluster.Sharding;
using Mq.Cluster.Wire;

namespace Mq.Tests;

public class AllocationTests
{
    private readonly List<NodeView> _youngestFirst = [];
    private readonly Dictionary<Address, IReadOnlyList<string>> _placed = [];

    private ClusterView View => new(_youngestFirst, Self: null);

    [Fact]
    public void Partitions_spread_evenly_over_nodes_with_the_same_graph()
    {
        Join("a", ["q=1"], "q.0", "q.1", "q.2", "q.3", "q.4", "q.5", "q.6");
        Join("b", ["q=1"]);
        Join("c", ["q=1"]);

        Assert.Equal(4, Rebalance());
        Assert.Equal([3, 2, 2], _placed.Values.Select(ids => ids.Count));
        Assert.Equal(0, Rebalance());
    }

    [Fact]
    public void A_changed_queue_goes_whole_to_the_youngest_graph_and_a_dropped_one_stays()
    {
        Join("old", ["q=1", "dropped=1"], "q.0", "q.1", "q.2", "dropped.0");
        Join("new", ["q=2"]);

        Rebalance();

        Assert.Equal(["dropped.0"], _placed[AddressOf("old")]);
    }

    [Fact]
    public void A_node_gets_nothing_while_it_starts_and_keeps_only_what_has_no_other_home_when_it_leaves()
    {
        Join("staying", ["q=1"]);
        Join("leaving", ["q=1", "own=1"], NodePhase.Leaving, "q.0", "own.0");
        Join("starting", ["q=2", "own=2"], NodePhase.Starting);

        Rebalance();

        Assert.Equal(
            [
                ["q.0"],
                ["own.0"],
                [],
            ],
            _placed.Values
        );
        Assert.Equal(AddressOf("leaving"), PartitionAllocation.ChooseHome(View, "own.1", _placed));
        Assert.Null(PartitionAllocation.ChooseHome(View, "undeclared.0", _placed));
    }

    [Fact]
    public void Nothing_moves_while_a_node_is_silent()
    {
        Join("a", ["q=1"], "q.0", "q.1", "q.2");
        Join("b", ["q=1"]);
        _placed[AddressOf("silent")] = [];

        Assert.Equal(0, Rebalance());
    }

    private static Address AddressOf(string host) => new("akka.tcp", "mq", host, 1);

    private void Join(string host, string[] graphs, params string[] ids) => Join(host, graphs, NodePhase.Hosting, ids);

    private void Join(string host, string[] graphs, NodePhase phase, params string[] ids)
    {
        var byQueue = graphs.Select(graph => graph.Split('=')).ToDictionary(parts => parts[0], parts => parts[1]);
        _youngestFirst.Insert(0, new NodeView(AddressOf(host), new NodeReport(phase, byQueue, []), _ => null));
        _placed[AddressOf(host)] = ids;
    }

    /// <summary>Does as sharding does, and returns how many partitions moved.</summary>
    private int Rebalance()
    {
        var moves = PartitionAllocation.ChooseMoves(View, _placed, isMoving: false);
        foreach (var id in moves)
        {
            var from = _placed.Single(node => node.Value.Contains(id)).Key;
            _placed[from] = [.. _placed[from].Except([id])];
            var to = PartitionAllocation.ChooseHome(View, id, _placed)!;
            _placed[to] = [.. _placed[to], id];
        }
        return moves.Count;
    }
}
