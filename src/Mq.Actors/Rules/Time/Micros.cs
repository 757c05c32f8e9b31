namespace Mq.Rules;

/// <summary>The rules count time in whole microseconds; a moment is counted from 1970.</summary>
internal static class Micros
{
    public const long Never = long.MaxValue;
    public const long Second = 1_000_000;

    public static long Longest { get; } = Of(Limits.Duration);

    /// <summary>Rounds away from zero, so that no wait is cut short and a negative duration stays negative.</summary>
    public static long Of(TimeSpan duration) => (duration.Ticks / 10) + Math.Sign(duration.Ticks % 10);

    public static long Of(DateTimeOffset moment) => (moment - DateTimeOffset.UnixEpoch).Ticks / 10;

    public static long OfTimeout(TimeSpan? timeout)
    {
        if (timeout is not { } given || given == Timeout.InfiniteTimeSpan || given > Limits.Duration)
            return Never;
        Require.That(given >= TimeSpan.Zero, "A timeout cannot be negative.");
        return Of(given);
    }

    public static TimeSpan ToDuration(long micros) => TimeSpan.FromTicks(micros * 10);

    public static DateTimeOffset ToMoment(long micros) => DateTimeOffset.UnixEpoch.AddTicks(micros * 10);
}
