using Akka.Actor;
using Mq.Cluster.Sessions;
using Mq.Cluster.Wire;

namespace Mq.Cluster.Sharding;

/// <summary>A node that this one hears from, or this node itself.</summary>
internal sealed record NodeView(Address Address, NodeReport Report, Func<long, IPartitionOwner?> FindRun);

/// <summary>A partition as one node reports it.</summary>
internal sealed record Sighting(NodeView Node, PartitionReport Report);

/// <summary>What this node knows of the cluster at one moment.</summary>
/// <param name="Nodes">The youngest comes first.</param>
/// <param name="Self">This node, if it is a member.</param>
internal sealed record ClusterView(IReadOnlyList<NodeView> Nodes, NodeView? Self)
{
    public static ClusterView Empty { get; } = new([], Self: null);

    /// <summary>
    /// The nodes that should run the queue: those that declare it as the youngest does. So its partitions all change to
    /// a new graph when the first replica of a deploy starts, and do not change back as they move.
    /// </summary>
    public List<NodeView> HomesOf(string queue, NodePhase phase = NodePhase.Hosting)
    {
        var declaring = Nodes
            .Where(node => node.Report.Phase == phase && node.Report.Graphs.ContainsKey(queue))
            .ToList();
        return declaring.FindAll(node => node.Report.Graphs[queue] == declaring[0].Report.Graphs[queue]);
    }

    /// <summary>Returns null if no node that answers has the partition.</summary>
    public Sighting? Find(string id)
    {
        Sighting? best = null;
        foreach (var node in Nodes)
        {
            if (node.Report.Partitions.TryGetValue(id, out var report) && !(best?.Report.Phase >= report.Phase))
                best = new Sighting(node, report);
        }
        return best;
    }
}
