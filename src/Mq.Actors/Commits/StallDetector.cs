using Mq.Rules;
using Mq.Runtime;

namespace Mq.Commits;

/// <summary>
/// Keeps leases from running out while workers cannot be answered: before the queues are ready, while a commit hangs,
/// and while the process stands still, as under SIGSTOP or in a paused virtual machine.
/// </summary>
/// <param name="rules">Whose leases it suspends and restarts.</param>
/// <param name="clock">The queue's.</param>
/// <param name="watchesTime">False for a test's clock, which jumps on purpose.</param>
internal sealed class StallDetector(QueueRules rules, QueueClock clock, bool watchesTime)
{
    private const long Heartbeat = Micros.Second / 2;
    private const long Tolerance = Micros.Second;

    private long _expected = Micros.Never;
    private long _writingSince = Micros.Never;
    private bool _ready;
    private bool _storeHasStalled;

    /// <summary>The queues have been ready since then.</summary>
    public void OnReady(long since)
    {
        _ready = true;
        rules.RestartLeases(since);
    }

    public void OnWriting(long now) => _writingSince = now;

    public void OnWritten()
    {
        Check(clock.Now);
        _writingSince = Micros.Never;
        if (_storeHasStalled)
            Restart(clock.Now);
    }

    /// <summary>When the actor must next be woken, so that a longer silence means a stall. With no open lease it sleeps on.</summary>
    public long NextLook()
    {
        _expected = watchesTime && _ready && rules.HasOpenLeases ? clock.Now + Heartbeat : Micros.Never;
        return _expected;
    }

    /// <summary>Comes before the rules learn the time.</summary>
    public void Check(long now)
    {
        if (!watchesTime || !_ready)
            return;
        if (now - Tolerance > _writingSince)
        {
            _storeHasStalled = true;
            rules.SuspendLeases();
        }
        else if (now - Tolerance > _expected)
        {
            Restart(now);
        }
    }

    private void Restart(long now)
    {
        _storeHasStalled = false;
        rules.RestartLeases(now);
        NextLook();
    }
}
