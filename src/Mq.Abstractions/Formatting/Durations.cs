using System.Globalization;

namespace Mq.Formatting;

/// <summary>Durations as configuration, the command line and HTTP write them: 250ms, 5s, 10m, 2h, 30d.</summary>
internal static class Durations
{
    private static readonly (long Ticks, string[] Names)[] Units =
    [
        (TimeSpan.TicksPerDay, ["d", "day", "days"]),
        (TimeSpan.TicksPerHour, ["h", "hour", "hours"]),
        (TimeSpan.TicksPerMinute, ["m", "min", "minute", "minutes"]),
        (TimeSpan.TicksPerSecond, ["s", "sec", "second", "seconds"]),
        (TimeSpan.TicksPerMillisecond, ["ms", "milli", "millis", "millisecond", "milliseconds"]),
    ];

    /// <summary>Reads a duration of up to <see cref="Limits.Duration"/>. Only zero may go without a unit.</summary>
    public static bool TryParse(string? text, out TimeSpan duration)
    {
        duration = default;
        if (!Quantity.TrySplit(text, out var number, out var unit))
            return false;
        if (unit.Length == 0)
            return number == 0;
        var ticks = Array.Find(Units, u => u.Names.Contains(unit)).Ticks;
        if (ticks == 0 || number * ticks > Limits.Duration.Ticks)
            return false;
        duration = TimeSpan.FromTicks((long)Math.Ceiling(number * ticks));
        return true;
    }

    /// <summary>Writes the duration in the largest unit that keeps it whole, so that <see cref="TryParse"/> reads it back.</summary>
    public static string Format(TimeSpan duration)
    {
        if (duration == TimeSpan.Zero)
            return "0s";
        var (ticks, names) = Units.FirstOrDefault(u => duration.Ticks % u.Ticks == 0, Units[^1]);
        return ((decimal)duration.Ticks / ticks).ToString("0.####", CultureInfo.InvariantCulture) + names[0];
    }
}
