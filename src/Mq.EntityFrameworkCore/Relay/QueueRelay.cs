using System.Diagnostics.CodeAnalysis;
using Mq.EntityFrameworkCore.Storage;

namespace Mq.EntityFrameworkCore.Relay;

/// <summary>
/// Runs a lane for each partition of one queue. A queue that is unknown here is tried again like one that is down,
/// since another replica or the next deploy may know it.
/// </summary>
[SuppressMessage("Design", "CA1001", Justification = "RunAsync disposes what the lanes used when they end.")]
internal sealed class QueueRelay(string name, RelayServices services)
    : RelayLoop($"reach queue '{name}'", services.Problems)
{
    private volatile LaneRelay[] _lanes = [];
    private volatile bool _routeHasChanged;
    private CancellationTokenSource? _stopLanes;
    private Task _lanesEnded = Task.CompletedTask;

    public override bool IsBusy => base.IsBusy || _lanes.Any(lane => lane.IsBusy);

    /// <summary>Wakes only the lane of a row. <see cref="RelayLoop.Wake"/> wakes all.</summary>
    public void WakeLane(long routingHash)
    {
        var lanes = _lanes;
        if (lanes.Length == 0)
            Wake();
        else
            lanes[routingHash % lanes.Length].Wake();
    }

    /// <summary>Runs until it is cancelled and its lanes have ended.</summary>
    public async Task RunAsync(CancellationToken cancellationToken)
    {
        await Start(cancellationToken).ConfigureAwait(false);
        await StopLanesAsync().ConfigureAwait(false);
    }

    protected override Task<bool> HasWorkAsync(CancellationToken cancellationToken) =>
        services.Table.HasWaitingAsync(new Lane(name, Partition: 0, Partitions: 1), cancellationToken);

    protected override async Task<TimeSpan> StepAsync(CancellationToken cancellationToken)
    {
        if (_routeHasChanged)
            await StopLanesAsync().ConfigureAwait(false);
        if (_lanes.Length == 0)
            StartLanes(await FindRouteAsync(cancellationToken).ConfigureAwait(false), cancellationToken);
        foreach (var lane in _lanes)
            lane.Wake();
        return UntilWoken;
    }

    private async Task<Route> FindRouteAsync(CancellationToken cancellationToken)
    {
        var queue = services.Queues[name];
        var limits = await RelayServices.CallAsync(queue.GetLimitsAsync, cancellationToken).ConfigureAwait(false);
        var outboxName = await services
            .Table.GetNameAsync(services.Options.Name, cancellationToken)
            .ConfigureAwait(false);
        return new Route(queue, limits, outboxName);
    }

    private void StartLanes(Route route, CancellationToken cancellationToken)
    {
        var checkpoints = route.CheckpointNames();
        var lanes = new LaneRelay[checkpoints.Length];
        for (var partition = 0; partition < lanes.Length; partition++)
            lanes[partition] = new LaneRelay(
                new Lane(name, partition, lanes.Length),
                checkpoints[partition],
                route,
                services,
                OnRouteChanged
            );

        _stopLanes = CancellationTokenSource.CreateLinkedTokenSource(cancellationToken);
        _lanesEnded = Task.WhenAll(lanes.Select(lane => lane.Start(_stopLanes.Token)));
        _lanes = lanes;
    }

    private async Task StopLanesAsync()
    {
        if (_stopLanes is null)
            return;
        _lanes = [];
        await _stopLanes.CancelAsync().ConfigureAwait(false);
        await _lanesEnded.ConfigureAwait(false);
        _stopLanes.Dispose();
        _stopLanes = null;
        _routeHasChanged = false;
    }

    private void OnRouteChanged()
    {
        _routeHasChanged = true;
        Wake();
    }
}
