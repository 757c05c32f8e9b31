using Mq.Rules;
using Mq.Storage;

namespace Mq.Runtime;

/// <summary>
/// A queue's own time. It goes on from the journal's last commit and then follows the monotonic clock, so setting
/// the system clock moves no lease, backoff or timeout: it changes only <see cref="Skew"/>.
/// </summary>
internal sealed class QueueClock(TimeProvider time, CommitHeader last)
{
    private const long ToleratedDrift = 50 * Micros.Millisecond;
    private static readonly TimeSpan LongestSleep = TimeSpan.FromHours(1);

    private readonly long _startTimestamp = time.GetTimestamp();
    private readonly long _start = Math.Max(TimeAfter(last, time), 1);
    private long _skew = last.Skew;

    /// <summary>Never zero, which stands for "not yet".</summary>
    public long Now => _start + (time.GetElapsedTime(_startTimestamp).Ticks / TimeSpan.TicksPerMicrosecond);

    /// <summary>What to add to <see cref="Now"/> to get the time of day.</summary>
    public long Skew()
    {
        // The two clocks cannot be read at one instant, so the time of day is read between two readings of the other.
        var before = Now;
        var timeOfDay = Micros.Of(time.GetUtcNow());
        var after = Now;
        var expected = timeOfDay - _skew;
        if (expected < before - ToleratedDrift || expected > after + ToleratedDrift)
            _skew = timeOfDay - after;
        return _skew;
    }

    public ITimer CreateTimer(Action onDue)
    {
        using var _ = ExecutionContext.SuppressFlow();
        return time.CreateTimer(_ => onDue(), state: null, Timeout.InfiniteTimeSpan, Timeout.InfiniteTimeSpan);
    }

    /// <summary>The timer may fire early. Whoever hears it looks at the time, and sets it again.</summary>
    public void Set(ITimer timer, long due)
    {
        while (true)
        {
            var now = Now;
            var milliseconds = Math.Ceiling((double)(due - now) / Micros.Millisecond);
            var sleep = TimeSpan.FromMilliseconds(Math.Clamp(milliseconds, 0, LongestSleep.TotalMilliseconds));
            timer.Change(sleep, Timeout.InfiniteTimeSpan);
            // A timer counts from when it is set, so if time has passed meanwhile it would fire late.
            if (due <= now || Now - now < Micros.Millisecond)
                return;
        }
    }

    private static long TimeAfter(CommitHeader last, TimeProvider time) =>
        Math.Max(last.Time, Micros.Of(time.GetUtcNow()) - last.Skew);
}
