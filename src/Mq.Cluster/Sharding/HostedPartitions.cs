using System.Collections.Concurrent;
using Akka.Actor;
using Mq.Cluster.Wire;
using Mq.Partitions;
using Mq.Runtime;

namespace Mq.Cluster.Sharding;

/// <summary>The partitions that sharding has put on this node, and whether it wants any.</summary>
internal sealed class HostedPartitions(QueueRuntime runtime, IReadOnlyList<DeclaredQueue> queues)
{
    private readonly Dictionary<string, DeclaredQueue> _queues = queues.ToDictionary(queue => queue.Spec.Name);
    private readonly ConcurrentDictionary<string, HostedPartition> _byId = [];
    private readonly ConcurrentDictionary<long, HostedPartition> _byRun = [];

    /// <summary>Why each partition's last start failed. It is kept until the partition serves.</summary>
    private readonly ConcurrentDictionary<string, string> _startProblems = [];
    private readonly Lock _lock = new();
    private volatile NodePhase _phase;
    private long _lastRun;

    /// <summary>The report may have changed.</summary>
    public event Action? Changed;

    public NodePhase Phase => _phase;

    public Dictionary<string, string> Graphs { get; } =
        queues.ToDictionary(queue => queue.Spec.Name, GraphFingerprint.Of);

    public HostedPartition? Find(string id) => _byId.GetValueOrDefault(id);

    public HostedPartition? FindRun(long run) => _byRun.GetValueOrDefault(run);

    /// <summary>A node never goes back to an earlier phase.</summary>
    public void AdvanceTo(NodePhase phase)
    {
        lock (_lock)
        {
            if (phase <= _phase)
                return;
            _phase = phase;
        }
        Changed?.Invoke();
    }

    /// <summary>Drains these partitions, and no others.</summary>
    public void DrainOnly(IReadOnlySet<string> ids)
    {
        foreach (var (id, hosted) in _byId)
            hosted.SetDraining(ids.Contains(id));
    }

    public NodeReport Report()
    {
        var partitions = _startProblems.ToDictionary(
            failed => failed.Key,
            failed => new PartitionReport(Run: 0, PartitionPhase.Failed, LastCommit: 0, failed.Value)
        );
        foreach (var (id, hosted) in _byId)
            partitions[id] = hosted.Report(_startProblems.GetValueOrDefault(id));
        return new NodeReport(_phase, Graphs, partitions);
    }

    /// <summary>Returns null if this node has stopped, or does not declare the partition's queue.</summary>
    public HostedPartition? Start(string id, IActorRefFactory parent)
    {
        HostedPartition hosted;
        lock (_lock)
        {
            if (_phase == NodePhase.Stopped || !_queues.TryGetValue(PartitionIds.QueueOf(id), out var queue))
                return null;
            var partition = new LocalPartition(runtime, queue, PartitionIds.NumberOf(id), parent);
            hosted = new HostedPartition(++_lastRun, partition, runtime);
            _byRun[hosted.Run] = hosted;
            _byId[id] = hosted;
        }
        _ = ReportStartAsync(id, hosted);
        return hosted;
    }

    /// <summary>The partition has given up its start, and stays on this node to be tried again.</summary>
    public void OnStartFailed(string id, HostedPartition hosted)
    {
        var problem = hosted.Partition.Started.Exception?.InnerException?.Message;
        if (problem is not null && !hosted.HasLeft)
        {
            if (problem != _startProblems.GetValueOrDefault(id))
                runtime.Log.Warn($"{problem} It will be tried again.");
            _startProblems[id] = problem;
        }
        Remove(id, hosted);
    }

    /// <summary>Sharding has taken the partition from this node.</summary>
    public void OnGone(string id, HostedPartition? hosted)
    {
        _startProblems.TryRemove(id, out _);
        if (hosted is not null)
            Remove(id, hosted);
    }

    private void Remove(string id, HostedPartition hosted)
    {
        _byId.TryRemove(KeyValuePair.Create(id, hosted));
        _byRun.TryRemove(hosted.Run, out _);
        hosted.OnLeft();
        Changed?.Invoke();
    }

    private async Task ReportStartAsync(string id, HostedPartition hosted)
    {
        Changed?.Invoke();
        await hosted.Partition.Started.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (hosted.Partition.Started.IsCompletedSuccessfully)
            _startProblems.TryRemove(id, out _);
        Changed?.Invoke();
    }
}
