using Akka.Actor;
using Mq.Cluster.Wire;

namespace Mq.Cluster.Sharding;

/// <summary>
/// Decides where partitions belong: each queue spread evenly over <see cref="ClusterView.HomesOf"/>, and the nodes as
/// evenly loaded as that allows. Each node drains what should leave it, and sharding then moves that.
/// </summary>
internal static class Placing
{
    /// <summary>More would only make each wait longer for its turn to recover.</summary>
    private const int MaxMovesAtOnce = 16;

    /// <summary>
    /// Where no node is hosting, as when all start or stop at once, these phases will do, in this order.
    /// </summary>
    private static readonly NodePhase[] Preference = [NodePhase.Hosting, NodePhase.StandingBy, NodePhase.Leaving];

    /// <summary>Returns null if no node can run the partition now.</summary>
    /// <param name="view">The cluster.</param>
    /// <param name="id">The partition.</param>
    /// <param name="placed">The partitions on each node that sharding knows.</param>
    public static Address? ChooseHome(ClusterView view, string id, Dictionary<Address, IReadOnlyList<string>> placed)
    {
        var queue = PartitionIds.QueueOf(id);
        var homes = Preference.Select(phase => view.HomesOf(queue, phase)).FirstOrDefault(nodes => nodes.Count > 0);
        // Those that are about to leave do not count, or this would depart from what ChooseDrains has planned.
        var staying =
            from node in placed
            from other in node.Value
            where !IsDraining(view, other)
            select (node.Key, other);
        var loads = new Loads(staying);
        return loads.Emptiest(queue, homes?.Select(node => node.Address).Where(placed.ContainsKey) ?? []);
    }

    /// <summary>The partitions that should leave this node.</summary>
    /// <param name="view">The cluster.</param>
    /// <param name="isSettled">Every partition runs somewhere and stays there, so the counts can be trusted.</param>
    public static HashSet<string> ChooseDrains(ClusterView view, bool isSettled)
    {
        var drains = new HashSet<string>();
        if (view.Self is not { } self)
            return drains;
        var partitions = view
            .Nodes.SelectMany(node => node.Report.Partitions.Keys.Select(id => (Node: node.Address, Id: id)))
            .ToList();
        var loads = new Loads(partitions);
        // Every node goes through all partitions in the same order, so that their choices fit together.
        var inOrder = partitions.OrderBy(partition => partition.Id, StringComparer.Ordinal);
        foreach (var ofQueue in inOrder.GroupBy(partition => PartitionIds.QueueOf(partition.Id)))
        {
            var queue = ofQueue.Key;
            var homes = view.HomesOf(queue).ConvertAll(node => node.Address);
            foreach (var (node, id) in ofQueue)
            {
                if (loads.Emptiest(queue, homes.Where(home => home != node)) is not { } other)
                    continue;
                var mayEvenOut = isSettled || IsDraining(view, id);
                if (homes.Contains(node) && !(mayEvenOut && loads.IsEvenedOutByMove(queue, node, other)))
                    continue;
                loads.Move(queue, node, other);
                if (node == self.Address)
                    drains.Add(id);
            }
        }
        return drains;
    }

    /// <summary>The partitions that sharding should move now.</summary>
    /// <param name="view">The cluster.</param>
    /// <param name="placed">The partitions on each node that sharding knows.</param>
    /// <param name="handingOff">Those that it is moving already.</param>
    public static List<string> ChooseMoves(
        ClusterView view,
        Dictionary<Address, IReadOnlyList<string>> placed,
        IReadOnlyCollection<string> handingOff
    )
    {
        // A move needs every node's consent, so one that is silent would keep the partition from serving.
        if (!placed.Keys.All(address => view.Nodes.Any(node => node.Address == address)))
            return [];

        var ready =
            from node in view.Nodes
            from id in placed.GetValueOrDefault(node.Address, [])
            let homes = view.HomesOf(PartitionIds.QueueOf(id))
            where !handingOff.Contains(id) && IsReadyToLeave(node.Report, id, isHome: homes.Contains(node))
            where homes.Any(home => home != node && placed.ContainsKey(home.Address))
            select id;
        var recovering = view
            .Nodes.SelectMany(node => node.Report.Partitions.Values)
            .Count(partition => partition.Phase == PartitionPhase.Starting);
        return [.. ready.Take(MaxMovesAtOnce - handingOff.Count - recovering)];
    }

    private static bool IsDraining(ClusterView view, string id) => view.Find(id) is { Report.Drain: not Drain.None };

    private static bool IsReadyToLeave(NodeReport node, string id, bool isHome)
    {
        if (node.Partitions.TryGetValue(id, out var partition))
            return partition.Drain == Drain.Done || (partition.Phase == PartitionPhase.Failed && !isHome);
        // It will never start there.
        return node.Phase == NodePhase.Stopped || !node.Graphs.ContainsKey(PartitionIds.QueueOf(id));
    }

    /// <summary>How many partitions each node has, of each queue and in all.</summary>
    private sealed class Loads
    {
        private readonly Dictionary<(Address Node, string Queue), int> _ofQueue = [];
        private readonly Dictionary<Address, int> _inAll = [];

        public Loads(IEnumerable<(Address Node, string Id)> partitions)
        {
            foreach (var (node, id) in partitions)
                Add(PartitionIds.QueueOf(id), node, 1);
        }

        public Address? Emptiest(string queue, IEnumerable<Address> nodes) =>
            nodes.MinBy(node => (OfQueue(queue, node), InAll(node)));

        public bool IsEvenedOutByMove(string queue, Address from, Address to)
        {
            var excessOfQueue = OfQueue(queue, from) - OfQueue(queue, to);
            return excessOfQueue > 1 || (excessOfQueue == 1 && InAll(from) - InAll(to) > 1);
        }

        public void Move(string queue, Address from, Address to)
        {
            Add(queue, from, -1);
            Add(queue, to, 1);
        }

        private int OfQueue(string queue, Address node) => _ofQueue.GetValueOrDefault((node, queue));

        private int InAll(Address node) => _inAll.GetValueOrDefault(node);

        private void Add(string queue, Address node, int count)
        {
            _ofQueue[(node, queue)] = OfQueue(queue, node) + count;
            _inAll[node] = InAll(node) + count;
        }
    }
}
