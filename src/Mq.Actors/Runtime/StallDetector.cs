using Mq.Rules;

namespace Mq.Runtime;

/// <summary>
/// Keeps leases from running out while workers cannot be answered: before the queues are ready, while a commit hangs,
/// and while the process stands still, as under SIGSTOP or in a paused virtual machine.
/// </summary>
/// <param name="rules">Whose leases it suspends and restarts.</param>
/// <param name="clock">The queue's clock.</param>
/// <param name="isRealTime">False for a test's clock, which jumps on purpose.</param>
internal sealed class StallDetector(QueueRules rules, QueueClock clock, bool isRealTime)
{
    private const long HeartbeatInterval = Micros.Second / 2;
    private const long Tolerance = Micros.Second;

    private long _nextHeartbeat = Micros.Never;
    private long _writingSince = Micros.Never;
    private bool _isWatching;
    private bool _storeHasStalled;

    public void OnQueuesReady(long since)
    {
        _isWatching = isRealTime;
        rules.RestartLeases(since);
    }

    public void OnWriting(long now) => _writingSince = now;

    public void OnWritten()
    {
        Check(clock.Now);
        _writingSince = Micros.Never;
        if (_storeHasStalled)
            RestartLeases(clock.Now);
    }

    /// <summary>
    /// Returns when the coordinator must next wake, so that a longer silence means a stall. With no open lease it need
    /// not.
    /// </summary>
    public long PlanHeartbeat()
    {
        _nextHeartbeat = _isWatching && rules.HasOpenLeases ? clock.Now + HeartbeatInterval : Micros.Never;
        return _nextHeartbeat;
    }

    /// <summary>Must come before the rules learn the time.</summary>
    public void Check(long now)
    {
        if (!_isWatching)
            return;
        if (now - Tolerance > _writingSince)
        {
            _storeHasStalled = true;
            rules.SuspendLeases();
        }
        else if (now - Tolerance > _nextHeartbeat)
        {
            RestartLeases(now);
        }
    }

    private void RestartLeases(long now)
    {
        _storeHasStalled = false;
        rules.RestartLeases(now);
        PlanHeartbeat();
    }
}
