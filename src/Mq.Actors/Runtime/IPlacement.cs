using Mq.Cluster;

namespace Mq.Runtime;

/// <summary>Decides where the partitions of one store's queues run, if not all in this process.</summary>
internal interface IPlacement
{
    IQueueEngine CreateLink(DeclaredQueue queue, int partition);

    /// <summary>Joins the cluster, and offers to run partitions. Call it once all links are made.</summary>
    /// <exception cref="MqException">It has stopped meanwhile, or cannot list itself in the database.</exception>
    Task StartAsync(CancellationToken cancellationToken);

    /// <summary>
    /// Moves the partitions that run here to other nodes, if there are any. Requests are served meanwhile, and after.
    /// </summary>
    Task HandOverAsync(CancellationToken cancellationToken);

    /// <summary>The nodes, and where each partition runs.</summary>
    ClusterStatus Status();
}
