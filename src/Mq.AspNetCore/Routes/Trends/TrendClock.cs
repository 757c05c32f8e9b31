namespace Mq.AspNetCore.Routes.Trends;

/// <summary>
/// The time by which samples are filed, which never goes back. It follows the monotonic clock, and also the system
/// clock's jumps forward: the monotonic clock may stand still while the machine sleeps, and that must leave a gap.
/// </summary>
internal sealed class TrendClock(TimeProvider time)
{
    // The two clocks are not read at one instant, and the times of points should not wobble for that.
    private static readonly TimeSpan ToleratedDrift = TimeSpan.FromSeconds(1);

    private readonly long _startTimestamp = time.GetTimestamp();
    private TimeSpan _timeAtStart = TimeSpan.FromTicks(time.GetUtcNow().UtcTicks);
    private TimeSpan _setBack;

    public TimeSpan Read()
    {
        var now = _timeAtStart + time.GetElapsedTime(_startTimestamp);
        var drift = time.GetUtcNow().UtcDateTime - TimeOfDay(now);
        if (drift.Duration() <= ToleratedDrift)
            return now;
        // A jump forward first undoes what the clock was set back by, and only the rest counts as time that passed.
        _setBack -= drift;
        if (_setBack >= TimeSpan.Zero)
            return now;
        var skipped = -_setBack;
        _setBack = TimeSpan.Zero;
        _timeAtStart += skipped;
        return now + skipped;
    }

    public DateTime TimeOfDay(TimeSpan moment) => new((moment - _setBack).Ticks, DateTimeKind.Utc);
}
