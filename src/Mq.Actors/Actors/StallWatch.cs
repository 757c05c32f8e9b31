using Mq.Rules;

namespace Mq.Actors;

/// <summary>
/// Notices that the process has stood still, as under SIGSTOP or in a paused virtual machine. Workers could not renew
/// their leases meanwhile. A test's clock jumps on purpose, so only the system's is watched.
/// </summary>
internal sealed class StallWatch(TimeProvider time)
{
    private const long Heartbeat = Micros.Second / 2;
    private const long Tolerance = Micros.Second;

    private readonly bool _watching = time == TimeProvider.System;
    private long _expected = Micros.Never;

    /// <summary>When the actor must next be woken, so that a longer silence means a stall. An idle queue sleeps on.</summary>
    public long NextLook(QueueClock clock, bool hasOpenLeases)
    {
        _expected = _watching && hasOpenLeases ? clock.Now + Heartbeat : Micros.Never;
        return _expected;
    }

    public bool HasStalled(long now) => now - Tolerance > _expected;
}
