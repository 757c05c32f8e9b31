using Mq.Cluster;

namespace Mq.Runtime;

/// <summary>Decides where the partitions of one store's queues run, if not all in this process.</summary>
internal interface IPlacement
{
    IQueueEngine CreateLink(DeclaredQueue queue, int partition);

    /// <summary>The nodes, and where each partition runs.</summary>
    ClusterStatus Status();
}
