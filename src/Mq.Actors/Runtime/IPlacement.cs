using Mq.Cluster;

namespace Mq.Runtime;

/// <summary>Decides where the partitions of one store's queues run, if not all in this process.</summary>
internal interface IPlacement
{
    IQueueEngine CreateLink(DeclaredQueue queue, int partition);

    /// <summary>
    /// Joins the cluster, and offers to run the partitions that no other node can. Call it once all links are made.
    /// </summary>
    /// <exception cref="MqException">It has stopped meanwhile, or cannot list itself in the database.</exception>
    Task StartAsync(CancellationToken cancellationToken);

    /// <summary>
    /// Offers to run any partition. Call it once handlers may start. It completes when each queue has its
    /// youngest graph.
    /// </summary>
    /// <exception cref="MqException">A queue could not start with this node's graph, so the others keep it.</exception>
    Task TakeShareAsync(CancellationToken cancellationToken);

    /// <summary>
    /// Moves the partitions that run here to other nodes, if there are any. Requests are served meanwhile, and after.
    /// </summary>
    Task HandOverAsync(CancellationToken cancellationToken);

    /// <summary>The nodes, and where each partition runs.</summary>
    ClusterStatus Status();
}
