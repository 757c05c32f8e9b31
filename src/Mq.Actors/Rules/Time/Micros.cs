namespace Mq.Rules;

/// <summary>The rules count time in whole microseconds. A moment is counted from 1970.</summary>
internal static class Micros
{
    public const long Never = long.MaxValue;
    public const long Millisecond = 1_000;
    public const long Second = 1_000_000;

    private const long Ticks = TimeSpan.TicksPerMicrosecond;

    public static long Longest { get; } = Of(Limits.Duration);

    /// <summary>Rounds away from zero, so that no wait is cut short and a negative duration stays negative.</summary>
    public static long Of(TimeSpan duration) => (duration.Ticks / Ticks) + Math.Sign(duration.Ticks % Ticks);

    public static long Of(DateTimeOffset moment) => (moment - DateTimeOffset.UnixEpoch).Ticks / Ticks;

    public static long OfTimeout(TimeSpan? timeout)
    {
        if (timeout is null || timeout == Timeout.InfiniteTimeSpan || timeout > Limits.Duration)
            return Never;
        Require.That(timeout >= TimeSpan.Zero, "A timeout cannot be negative.");
        return Of(timeout.Value);
    }

    public static TimeSpan ToDuration(long micros) => TimeSpan.FromTicks(micros * Ticks);

    public static DateTimeOffset ToMoment(long micros) => DateTimeOffset.UnixEpoch.AddTicks(micros * Ticks);
}
