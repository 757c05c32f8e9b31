using Mq.Rules;
using Mq.Storage;

namespace Mq.Runtime;

/// <summary>
/// A queue's own time. It goes on from the journal's last commit and then follows the monotonic clock, so setting
/// the system clock moves no lease, backoff or timeout: it changes only <see cref="Skew"/>.
/// </summary>
internal sealed class QueueClock
{
    private const long Tolerance = 50_000;
    private static readonly TimeSpan LongestSleep = TimeSpan.FromHours(1);

    private readonly TimeProvider _time;
    private readonly long _stamp;
    private readonly long _start;
    private long _skew;

    public QueueClock(TimeProvider time, CommitHeader last)
    {
        (_time, _stamp, _skew) = (time, time.GetTimestamp(), last.Skew);
        _start = Math.Max(Math.Max(last.Time, 1), Micros.Of(time.GetUtcNow()) - last.Skew);
    }

    public long Now => _start + (_time.GetElapsedTime(_stamp).Ticks / 10);

    /// <summary>What to add to <see cref="Now"/> to get the time of day.</summary>
    public long Skew()
    {
        var (before, wall, after) = (Now, Micros.Of(_time.GetUtcNow()), Now);
        if (wall - _skew < before - Tolerance || wall - _skew > after + Tolerance)
            _skew = wall - after;
        return _skew;
    }

    public ITimer CreateTimer(Action ring)
    {
        using var _ = ExecutionContext.SuppressFlow();
        return _time.CreateTimer(_ => ring(), null, Timeout.InfiniteTimeSpan, Timeout.InfiniteTimeSpan);
    }

    /// <summary>The timer may ring early; whoever hears it looks at the time and sets it again.</summary>
    public void Set(ITimer timer, long due)
    {
        // A timer counts from when it is set, so if time has passed meanwhile it would ring late.
        for (var now = Now; ; now = Now)
        {
            timer.Change(
                TimeSpan.FromMilliseconds(
                    Math.Clamp(Math.Ceiling((due - now) / 1000.0), 0, LongestSleep.TotalMilliseconds)
                ),
                Timeout.InfiniteTimeSpan
            );
            if (Now - now < 1000 || due <= now)
                return;
        }
    }
}
