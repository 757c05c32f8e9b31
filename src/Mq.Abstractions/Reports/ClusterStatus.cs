namespace Mq.Cluster;

/// <summary>A cluster as one of its nodes sees it. Nodes are named <c>host:port</c>.</summary>
/// <param name="Self">That node.</param>
/// <param name="Nodes">The members, oldest first.</param>
/// <param name="Partitions">Where each partition of each queue runs.</param>
public sealed record ClusterStatus(
    string Self,
    IReadOnlyList<NodeStatus> Nodes,
    IReadOnlyList<PartitionStatus> Partitions
);

/// <summary>One member of a cluster.</summary>
/// <param name="Address">Its name.</param>
/// <param name="Status">Akka's word for it in lower case, such as joining, up or leaving.</param>
/// <param name="Reachable">It answers heartbeats.</param>
public sealed record NodeStatus(string Address, string Status, bool Reachable);

/// <summary>One partition.</summary>
/// <param name="Queue">Its queue.</param>
/// <param name="Partition">Its number, from 0.</param>
/// <param name="Node">Where it was last heard from, if anywhere.</param>
/// <param name="Problem">Why it takes no requests now, or null if it does.</param>
public sealed record PartitionStatus(string Queue, int Partition, string? Node, string? Problem);
