using Mq.Rules;

namespace Mq.Tests.Simulation;

/// <summary>Works out from the outcomes when a breaker must be open, and holds the audit log and each start against that.</summary>
internal sealed class ModelBreaker
{
    private int _failuresInARow;
    private long _pause;
    private bool _loggedOpen;
    private DateTimeOffset _nextProbe;
    private DateTimeOffset _heldUntil;
    private ModelDelivery? _probe;

    public bool IsOpen => _pause > 0;

    public bool Restrains(DateTimeOffset now) => IsOpen || now < _heldUntil;

    public void Restarted()
    {
        _failuresInARow = 0;
        _probe = _probe is { Leased: true } ? _probe : null;
    }

    /// <summary>A firm start was decided when it was offered, which may have been before the breaker changed.</summary>
    public void Started(ModelDelivery delivery, DateTimeOffset now, bool firm)
    {
        if (firm)
            return;
        Assert.False(now < _heldUntil, "started during a pause that the receiver asked for");
        if (!IsOpen)
            return;
        Assert.False(now < _nextProbe, "probed before the pause was over");
        Assert.True(_probe is null, "two probes at once");
        _probe = delivery;
    }

    /// <summary>Follows the outcome of an attempt, or any other end of one.</summary>
    public void Ended(ModelDelivery delivery, AuditEntry entry, BreakerPolicy? policy)
    {
        var wasProbe = _probe == delivery;
        _probe = wasProbe ? null : _probe;
        if (entry.Event == "succeeded")
        {
            _failuresInARow = 0;
            _pause = 0;
            _probe = null;
        }
        if (policy is null || entry is not { Event: "failed", Error: "reported" or "reported, overloaded" or "abandoned" or "The lease expired." })
            return;
        if (entry.Error == "reported, overloaded")
            _heldUntil = entry.Time + Handlers.RetryAfter;
        _failuresInARow++;
        if (IsOpen ? !wasProbe : _failuresInARow < policy.Failures)
            return;
        _pause = Math.Min(IsOpen ? 2 * _pause : Micros.Second, policy.MaxPause);
        _nextProbe = entry.Time.AddMicroseconds(_pause);
    }

    public void Logged(AuditEntry entry)
    {
        if (entry.Event == "breaker-shortened")
            _nextProbe = _heldUntil = default;
        if (entry.Event is "breaker-opened" or "breaker-closed")
            _loggedOpen = entry.Event == "breaker-opened";
    }

    public void CheckCommit() => Assert.True(IsOpen == _loggedOpen, $"the breaker should be {(IsOpen ? "open" : "closed")}");
}
