using Mq.Partitions;

namespace Mq.Cluster.Sharding;

/// <summary>A partition that runs on this node.</summary>
/// <param name="Partition">The partition's actors.</param>
/// <param name="Leaving">Is cancelled as soon as the partition begins to leave this node.</param>
internal sealed record HostedPartition(LocalPartition Partition, CancellationTokenSource Leaving)
{
    public bool IsServing => Partition.Problem is null;

    public bool IsLeaving => Leaving.IsCancellationRequested;

    public Task StopAsync()
    {
        Leaving.Cancel();
        return Partition.StopAsync();
    }
}
