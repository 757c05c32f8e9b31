namespace Mq.Rules;

/// <summary>
/// A timer for each pending message whose expiry is ahead. They are apart from the other timers so that they can fire
/// first, since another timer may start work.
/// </summary>
internal sealed class ExpiryTimers(Recorder recorder, ClockWatch clockWatch, RulesClock clock)
{
    private readonly TimerQueue _timers = new();
    private readonly Dictionary<StoredMessage, ScheduledTimer> _byMessage = [];

    public long NextDue => _timers.NextDue;

    /// <summary>For a message that is about to be scheduled. If its expiry has passed, this records that.</summary>
    public void Watch(StoredMessage message)
    {
        if (message.Expiry == ExpiryState.Ahead && message.ExpiryTime(clock.Skew) <= clock.Now)
            recorder.Record(new MessageExpired(clock.Now, message.Id));
        else
            SetTimer(message);
    }

    /// <summary>Sets the message's timer, in place of any other.</summary>
    public void SetTimer(StoredMessage message)
    {
        var due = message.ExpiryTime(clock.Skew);
        if (message.Expiry != ExpiryState.Ahead || due == Micros.Never)
            return;
        Forget(message);
        _byMessage.Add(message, _timers.Set(due, message));
        if (message.Content.ExpiresAt is not null)
            clockWatch.WatchUntil(due);
    }

    public void Forget(StoredMessage message)
    {
        if (_byMessage.Remove(message, out var timer))
            _timers.Cancel(timer);
    }

    /// <summary>Records the expiry of the next message that is due, and returns that message.</summary>
    public StoredMessage? ExpireNext()
    {
        if (_timers.TakeDue(clock.Now)?.Target is not StoredMessage message)
            return null;
        _byMessage.Remove(message);
        recorder.Record(new MessageExpired(clock.Now, message.Id));
        return message;
    }
}
