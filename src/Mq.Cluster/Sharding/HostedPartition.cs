using System.Diagnostics;
using System.Diagnostics.CodeAnalysis;
using Mq.Cluster.Sessions;
using Mq.Cluster.Wire;
using Mq.Partitions;
using Mq.Runtime;

namespace Mq.Cluster.Sharding;

/// <summary>
/// One run of a partition on this node. Before a move it drains: it serves on, but starts no handler. Only then does
/// sharding hand it off, because a hand-off that is under way when sharding's coordinator moves stalls until
/// its timeout.
/// </summary>
/// <param name="run">Tells it from all others on this node.</param>
/// <param name="partition">The partition's actors.</param>
/// <param name="runtime">Says how long a drain waits for handlers.</param>
[SuppressMessage("Design", "CA1001", Justification = "Its token has no timer, and is used after its end.")]
internal sealed class HostedPartition(long run, LocalPartition partition, QueueRuntime runtime) : IPartitionOwner
{
    private static readonly TimeSpan DrainCheckInterval = TimeSpan.FromMilliseconds(20);

    private readonly Lock _lock = new();
    private volatile CancellationTokenSource _leaving = new();
    private volatile Stopwatch? _draining;
    private volatile bool _hasLeft;
    private bool _mustLeave;

    public long Run => run;

    public LocalPartition Partition => partition;

    /// <summary>Is cancelled as soon as the partition begins to drain or to stop.</summary>
    public CancellationToken Leaving => _leaving.Token;

    public bool HasLeft => _hasLeft;

    private Drain Drain
    {
        get
        {
            if (_draining is not { } draining)
                return Drain.None;
            var isOverdue = draining.Elapsed >= runtime.ShutdownTimeout;
            return partition.HandlersAreIdle || partition.Problem is not null || isOverdue ? Drain.Done : Drain.Begun;
        }
    }

    public async Task<T> CallAsync<T>(RemoteCall call, CancellationToken cancellationToken) =>
        (T)(await call.RunAsync(partition, cancellationToken).ConfigureAwait(false))!;

    /// <param name="startProblem">Why the run before this one could not start, if so.</param>
    public PartitionReport Report(string? startProblem)
    {
        var hasServed = partition.Started.IsCompletedSuccessfully;
        var problem = partition.Problem;
        var report = new PartitionReport(run, PartitionPhase.Serving, partition.Journal.Last, Drain: Drain);
        if (_hasLeft)
            return report with { Phase = PartitionPhase.Left };
        if (problem is null)
            return report;
        var failure = hasServed ? problem : startProblem;
        var phase = failure is null ? PartitionPhase.Starting : PartitionPhase.Failed;
        return report with { Phase = phase, Problem = failure };
    }

    /// <summary>Begins a drain, or calls it off.</summary>
    public void SetDraining(bool drains)
    {
        lock (_lock)
        {
            var isDraining = _draining is not null;
            if (drains == isDraining || _mustLeave)
                return;
            _draining = drains ? Stopwatch.StartNew() : null;
            partition.HoldHandlers(drains);
            if (drains)
                _ = _leaving.CancelAsync();
            else
                _leaving = new CancellationTokenSource();
        }
    }

    /// <summary>It has usually drained already, but sharding also hands off when a node leaves its cluster.</summary>
    public async Task HandOffAsync()
    {
        lock (_lock)
        {
            SetDraining(true);
            _mustLeave = true;
        }
        while (Drain == Drain.Begun)
            await Task.Delay(DrainCheckInterval).ConfigureAwait(false);
        OnLeft();
        await partition.StopAtOnceAsync().ConfigureAwait(false);
    }

    public Task StopAsync()
    {
        OnLeft();
        return partition.StopAsync();
    }

    public void OnLeft()
    {
        lock (_lock)
            _mustLeave = true;
        _hasLeft = true;
        _leaving.Cancel();
    }
}
