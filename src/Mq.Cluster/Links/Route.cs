using Mq.Cluster.Sessions;

namespace Mq.Cluster.Links;

/// <summary>Where a partition's requests go just now.</summary>
/// <param name="Kind">What becomes of a request.</param>
/// <param name="Problem">Why the partition does not serve, or null if it does.</param>
/// <param name="Owner">The partition's run, if it serves.</param>
internal sealed record Route(RouteKind Kind, string? Problem, IPartitionOwner? Owner = null);

internal enum RouteKind
{
    Serving,

    /// <summary>It has left a node in good order, and will serve in a moment. Requests wait.</summary>
    Moving,

    /// <summary>No node that answers has it. Requests wait, since it will start on another.</summary>
    Missing,

    /// <summary>It has failed, or this node is stopping. Requests are refused, as a single host would do.</summary>
    Refusing,
}
