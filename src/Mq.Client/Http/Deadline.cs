using System.Diagnostics;

namespace Mq.Client.Http;

/// <summary>When a wait ends, by a clock that never jumps. The default never ends.</summary>
internal readonly struct Deadline
{
    private readonly long _start;
    private readonly TimeSpan? _length;

    private Deadline(TimeSpan length)
    {
        _start = Stopwatch.GetTimestamp();
        _length = length;
    }

    /// <summary>The time that is left, or null if the wait has no end.</summary>
    public TimeSpan? Remaining
    {
        get
        {
            if (_length is null)
                return null;
            var remaining = _length.Value - Stopwatch.GetElapsedTime(_start);
            return remaining > TimeSpan.Zero ? remaining : TimeSpan.Zero;
        }
    }

    public bool HasPassed => Remaining == TimeSpan.Zero;

    /// <summary>Reads a caller's timeout as the embedded queue does.</summary>
    public static Deadline After(TimeSpan? timeout)
    {
        if (timeout is null || timeout == Timeout.InfiniteTimeSpan || timeout > Limits.Duration)
            return default;
        Require.That(timeout >= TimeSpan.Zero, "A timeout cannot be negative.");
        return new Deadline(timeout.Value);
    }

    /// <summary>The time that is left, but no more than <paramref name="limit"/>.</summary>
    public TimeSpan RemainingUpTo(TimeSpan limit) =>
        Remaining is { } remaining && remaining < limit ? remaining : limit;
}
