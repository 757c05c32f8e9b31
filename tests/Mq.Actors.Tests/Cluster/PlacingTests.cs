using Akka.Actor;
using Mq.Cluster.Sharding;
using Mq.Cluster.Wire;

namespace Mq.Tests;

public class PlacingTests
{
    private static readonly PartitionReport Serving = new(Run: 1, PartitionPhase.Serving, LastCommit: 0);

    private readonly List<NodeView> _youngestFirst = [];

    private ClusterView View => new(_youngestFirst, Self: null);

    private Dictionary<Address, IReadOnlyList<string>> Placed =>
        _youngestFirst.ToDictionary(
            node => node.Address,
            IReadOnlyList<string> (node) => [.. node.Report.Partitions.Keys]
        );

    [Fact]
    public void Partitions_spread_evenly_with_no_needless_move()
    {
        NodeView[] nodes = [Join(["q=1"], Ids("q", 7)), Join(["q=1"]), Join(["q=1"])];

        Assert.Equal(4, Rebalance());
        Assert.Equal([3, 2, 2], nodes.Select(node => node.Report.Partitions.Count));
        Assert.Equal(0, Rebalance());
    }

    [Fact]
    public void Each_queue_is_spread_and_so_are_queues_of_one_partition()
    {
        string[] graphs = ["a=1", "b=1", "c=1", "d=1", "q=1"];
        var first = Join(graphs, Ids("q", 4));
        var second = Join(graphs, ["a.0", "b.0", "c.0", "d.0"]);

        while (Rebalance() > 0) { }

        Assert.Equal(2, first.Report.Partitions.Keys.Count(id => id.StartsWith('q')));
        Assert.Equal((4, 4), (first.Report.Partitions.Count, second.Report.Partitions.Count));
    }

    [Fact]
    public void A_changed_queue_goes_whole_to_the_youngest_graph_and_a_dropped_one_stays()
    {
        var old = Join(["q=1", "dropped=1"], [.. Ids("q", 3), "dropped.0"]);
        Join(["q=2"]);

        Rebalance();

        Assert.Equal(["dropped.0"], old.Report.Partitions.Keys);
    }

    [Fact]
    public void A_node_that_stands_by_or_leaves_has_only_what_has_no_other_home()
    {
        var hosting = Join(["q=1"]);
        var leaving = Join(["q=1", "old=1"], ["q.0", "old.0"], NodePhase.Leaving);
        var standingBy = Join(["q=2", "new=1"], [], NodePhase.StandingBy);

        Rebalance();

        Assert.Equal(["q.0"], hosting.Report.Partitions.Keys);
        Assert.Equal(["old.0"], leaving.Report.Partitions.Keys);
        Assert.Equal(leaving.Address, Placing.ChooseHome(View, "old.1", Placed));
        Assert.Equal(standingBy.Address, Placing.ChooseHome(View, "new.0", Placed));
        Assert.Null(Placing.ChooseHome(View, "undeclared.0", Placed));
    }

    [Fact]
    public void Only_drained_partitions_move_a_few_at_a_time_and_none_while_a_node_is_silent()
    {
        var old = Join(["q=1"], Ids("q", 40));
        Join(["q=2"]);
        DrainAll(Drain.Begun);
        Assert.Empty(Placing.ChooseMoves(View, Placed, handingOff: []));

        DrainAll(Drain.Done);

        Assert.Equal(Ids("q", 16)[1..], Placing.ChooseMoves(View, Placed, handingOff: ["q.0"]));
        var withSilentNode = Placed;
        withSilentNode[new Address("akka.tcp", "mq", "silent", 1)] = [];
        Assert.Empty(Placing.ChooseMoves(View, withSilentNode, handingOff: []));
    }

    [Theory]
    [InlineData("q=1")]
    [InlineData("q=2")]
    public void A_drain_is_called_off_when_the_node_that_it_was_for_has_gone(string graph)
    {
        NodeView[] old = [Join(["q=1"], Ids("q", 6)[..3]), Join(["q=1"], Ids("q", 6)[3..])];
        var failed = Join([graph]);
        DrainAll(Drain.Begun);
        Assert.All(old, node => Assert.NotEmpty(Placing.ChooseDrains(View with { Self = node }, isSettled: false)));

        _youngestFirst.Remove(failed);

        Assert.All(old, node => Assert.Empty(Placing.ChooseDrains(View with { Self = node }, isSettled: false)));
    }

    private static string[] Ids(string queue, int count) => [.. Enumerable.Range(0, count).Select(i => $"{queue}.{i}")];

    private NodeView Join(string[] graphs, string[]? ids = null, NodePhase phase = NodePhase.Hosting)
    {
        var byQueue = graphs.Select(graph => graph.Split('=')).ToDictionary(parts => parts[0], parts => parts[1]);
        var report = new NodeReport(phase, byQueue, (ids ?? []).ToDictionary(id => id, _ => Serving));
        var node = new NodeView(new Address("akka.tcp", "mq", "host", _youngestFirst.Count + 1), report, _ => null);
        _youngestFirst.Insert(0, node);
        return node;
    }

    private void DrainAll(Drain drain)
    {
        foreach (var node in _youngestFirst)
        {
            foreach (var id in Placing.ChooseDrains(View with { Self = node }, isSettled: true))
                node.Report.Partitions[id] = Serving with { Drain = drain };
        }
    }

    /// <summary>Does one round as the nodes and sharding do, and returns how many partitions moved.</summary>
    private int Rebalance()
    {
        DrainAll(Drain.Done);
        var moves = Placing.ChooseMoves(View, Placed, handingOff: []);
        foreach (var id in moves)
        {
            _youngestFirst.ForEach(node => node.Report.Partitions.Remove(id));
            var home = Placing.ChooseHome(View, id, Placed);
            _youngestFirst.Single(node => node.Address == home).Report.Partitions[id] = Serving;
        }
        return moves.Count;
    }
}
