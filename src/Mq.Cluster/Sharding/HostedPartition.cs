using System.Diagnostics.CodeAnalysis;
using Mq.Cluster.Sessions;
using Mq.Cluster.Wire;
using Mq.Partitions;

namespace Mq.Cluster.Sharding;

/// <summary>One run of a partition on this node.</summary>
/// <param name="run">Tells it from all others on this node.</param>
/// <param name="partition">The partition's actors.</param>
[SuppressMessage("Design", "CA1001", Justification = "Its token has no timer, and is used after its end.")]
internal sealed class HostedPartition(long run, LocalPartition partition) : IPartitionOwner
{
    private readonly CancellationTokenSource _leaving = new();
    private volatile bool _isLeaving;

    public long Run => run;

    public LocalPartition Partition => partition;

    /// <summary>Is cancelled as soon as the partition begins to leave this node.</summary>
    public CancellationToken Leaving => _leaving.Token;

    public bool HasLeft => _isLeaving && partition.Problem is not null;

    public async Task<T> CallAsync<T>(RemoteCall call, CancellationToken cancellationToken) =>
        (T)(await call.RunAsync(partition, cancellationToken).ConfigureAwait(false))!;

    /// <param name="startProblem">Why the run before this one could not start, if so.</param>
    public PartitionReport Report(string? startProblem)
    {
        var hasServed = partition.Started.IsCompletedSuccessfully;
        var problem = partition.Problem;
        var report = new PartitionReport(run, PartitionPhase.Serving, partition.Journal.Last);
        if (problem is null)
            return report;
        if (_isLeaving)
            return report with { Phase = PartitionPhase.Left };
        var failure = hasServed ? problem : startProblem;
        return report with
        {
            Phase = failure is null ? PartitionPhase.Starting : PartitionPhase.Failed,
            Problem = failure,
        };
    }

    public Task StopToMoveAsync()
    {
        OnLeaving();
        return partition.StopToMoveAsync();
    }

    public Task StopAsync()
    {
        OnLeaving();
        return partition.StopAsync();
    }

    public void OnLeaving()
    {
        _isLeaving = true;
        _leaving.Cancel();
    }
}
