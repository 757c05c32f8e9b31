using Mq.Cluster.Wire;

namespace Mq.Cluster.Sessions;

/// <summary>One run of a partition, on this node or another.</summary>
internal interface IPartitionOwner
{
    /// <summary>It has stopped in order to move. What it refused as unavailable can be sent to its next run.</summary>
    bool HasLeft { get; }

    /// <summary>Calls reach the partition in the order in which they are made.</summary>
    Task<T> CallAsync<T>(RemoteCall call, CancellationToken cancellationToken);
}
