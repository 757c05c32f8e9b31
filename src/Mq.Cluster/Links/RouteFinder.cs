using System.Diagnostics;
using Mq.Cluster.Sessions;
using Mq.Cluster.Sharding;
using Mq.Cluster.Wire;

namespace Mq.Cluster.Links;

/// <summary>
/// Turns what the nodes report of one partition into its route. It wakes a partition that runs nowhere, so that one
/// starts after a move, a failover or a restart even when there is no traffic.
/// </summary>
internal sealed class RouteFinder(string queue, int partition, Action wake)
{
    /// <summary>A move that takes longer is a problem like any other.</summary>
    private static readonly TimeSpan MaxMoveTime = TimeSpan.FromSeconds(15);
    private static readonly TimeSpan WakeInterval = TimeSpan.FromMilliseconds(300);

    private Route? _lastServing;
    private long? _moveBegan;
    private long _lastWoken;

    public Route Moving { get; } = new(RouteKind.Moving, $"Partition {partition} of queue '{queue}' is moving.");

    public Route Missing { get; } =
        new(
            RouteKind.Missing,
            $"Partition {partition} of queue '{queue}' serves on no node that answers: "
                + "the cluster is forming, or replacing a node."
        );

    public Route Find(Sighting? sighting, bool mayWake)
    {
        var report = sighting?.Report;
        if (report?.Phase == PartitionPhase.Serving && sighting!.Node.FindRun(report.Run) is { } owner)
            return ServingAt(owner);
        if (report?.Phase == PartitionPhase.Failed)
            return new Route(RouteKind.Refusing, report.Problem);
        if (report?.Phase != PartitionPhase.Starting && mayWake)
            WakeNowAndThen();
        if (_lastServing?.Owner is not { HasLeft: true })
            return Missing;
        _moveBegan ??= Stopwatch.GetTimestamp();
        return Stopwatch.GetElapsedTime(_moveBegan.Value) < MaxMoveTime ? Moving : Missing;
    }

    private Route ServingAt(IPartitionOwner owner)
    {
        _moveBegan = null;
        _lastWoken = 0;
        if (_lastServing?.Owner != owner)
            _lastServing = new Route(RouteKind.Serving, Problem: null, owner);
        return _lastServing;
    }

    private void WakeNowAndThen()
    {
        if (Stopwatch.GetElapsedTime(_lastWoken) < WakeInterval)
            return;
        _lastWoken = Stopwatch.GetTimestamp();
        wake();
    }
}
