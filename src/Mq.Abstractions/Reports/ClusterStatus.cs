namespace Mq.Cluster;

/// <summary>A cluster as one of its nodes sees it. Nodes are named <c>host:port</c>.</summary>
/// <param name="Self">The node whose view this is.</param>
/// <param name="Nodes">The members, oldest first.</param>
/// <param name="Partitions">Where each partition of each queue runs.</param>
public sealed record ClusterStatus(
    string Self,
    IReadOnlyList<NodeStatus> Nodes,
    IReadOnlyList<PartitionStatus> Partitions
);

/// <summary>One member of a cluster.</summary>
/// <param name="Address">The node's name, as <c>host:port</c>.</param>
/// <param name="Status">Its Akka.Cluster member status in lower case, such as joining, up or leaving.</param>
/// <param name="Reachable">True if it answers heartbeats.</param>
public sealed record NodeStatus(string Address, string Status, bool Reachable);

/// <summary>One partition of a queue in a cluster.</summary>
/// <param name="Queue">The queue's name.</param>
/// <param name="Partition">The partition's number. The first is 0.</param>
/// <param name="Node">The node that it was last heard from, or null if there is none.</param>
/// <param name="Problem">Why it takes no requests now, or null if it does.</param>
public sealed record PartitionStatus(string Queue, int Partition, string? Node, string? Problem);
