using Mq.Rules;

namespace Mq.Tests.Simulation;

/// <summary>
/// Works out from the outcomes when a breaker must be open, and holds the audit log and each start against that.
/// </summary>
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
    public void Ended(ModelDelivery delivery, AuditEntry entry, ConsumerSpec consumer)
    {
        var wasProbe = _probe == delivery;
        _probe = wasProbe ? null : _probe;
        if (entry.Event == "succeeded")
        {
            _failuresInARow = 0;
            _pause = 0;
            _probe = null;
        }
        var wait = entry.RetryAt - entry.Time;
        var repeatsHold =
            entry.Event == "postponed" && (wait == Handlers.RetryAfter || wait == Handlers.RetryAfterInARow);
        Assert.False(
            repeatsHold && entry.Time >= _heldUntil,
            "a refusal used no attempt, though no pause was being kept"
        );
        var error = entry.Error ?? "";
        var counts =
            repeatsHold
            || error.Split(',')[0] is "reported" or "abandoned" or "The lease expired." && !error.Contains("for good");
        if (consumer.Breaker is not { } policy || !counts)
            return;
        var endsRow = consumer.Pull
            ? ++_failuresInARow >= policy.Failures
            : error.Contains("in a row") || wait == Handlers.RetryAfterInARow;
        if (repeatsHold || error.Contains("overloaded"))
        {
            Assert.False(!repeatsHold && entry.Time < _heldUntil, "a refusal during a pause used an attempt");
            _heldUntil = new[]
            {
                _heldUntil,
                entry.Time + (endsRow ? Handlers.RetryAfterInARow : Handlers.RetryAfter),
            }.Max();
        }
        if (IsOpen ? !wasProbe : !endsRow)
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

    public void CheckCommit() =>
        Assert.True(IsOpen == _loggedOpen, $"the breaker should be {(IsOpen ? "open" : "closed")}");
}
