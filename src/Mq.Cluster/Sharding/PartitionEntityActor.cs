using Akka.Actor;

namespace Mq.Cluster.Sharding;

/// <summary>A partition as a sharded entity. It is the parent of the partition's usual actors.</summary>
internal sealed class PartitionEntityActor(HostedPartitions partitions, string id) : UntypedActor, IWithTimers
{
    private static readonly TimeSpan RestartDelay = TimeSpan.FromSeconds(1);

    private HostedPartition? _hosted;

    public ITimerScheduler Timers { get; set; } = null!;

    protected override void PreStart() => StartPartition();

    protected override void PostStop() => partitions.OnGone(id, _hosted);

    protected override void OnReceive(object message)
    {
        switch (message)
        {
            // A partition that cannot start gives up. No caller waits here to be told, so it is started again.
            case Terminated when _hosted is not null:
                partitions.OnStartFailed(id, _hosted);
                _hosted = null;
                Timers.StartSingleTimer(nameof(Restart), new Restart(), RestartDelay);
                break;
            case Restart:
                StartPartition();
                break;
            case HandOff:
                Become(HandingOff);
                var stopped = _hosted?.HandOffAsync() ?? Task.CompletedTask;
                stopped.PipeTo(Self, success: () => PoisonPill.Instance);
                break;
        }
    }

    // Its partition is stopping, and nothing is to start it again.
    private static void HandingOff(object message) { }

    private void StartPartition()
    {
        _hosted = partitions.Start(id, Context);
        if (_hosted is not null)
            Context.Watch(_hosted.Partition.Supervisor);
    }

    /// <summary>Sharding sends this before it starts the partition on another node.</summary>
    internal sealed record HandOff;

    private sealed record Restart;
}
