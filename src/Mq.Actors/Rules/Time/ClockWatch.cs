namespace Mq.Rules;

/// <summary>
/// Nothing announces that the system clock was set. So while something waits for a time of day, the rules ask for a
/// tick every second, which brings the present <see cref="RulesClock.Skew"/>.
/// </summary>
internal sealed class ClockWatch(RulesClock clock)
{
    private long _until;

    public bool IsWatching => _until > clock.Now;

    public long NextLook => IsWatching ? clock.Now + Micros.Second : Micros.Never;

    /// <summary>Something waits until that time of the queue's clock, which stands for a time of day.</summary>
    public void WatchUntil(long time) => _until = Math.Max(_until, time);
}
