using System.Globalization;

namespace Mq.Formatting;

/// <summary>Durations as configuration, the command line and HTTP write them: 250ms, 5s, 10m, 2h, 30d.</summary>
internal static class Durations
{
    // The largest unit comes first, and each unit's first name is the one that is written.
    private static readonly Unit[] Units =
    [
        new(TimeSpan.TicksPerDay, ["d", "day", "days"]),
        new(TimeSpan.TicksPerHour, ["h", "hour", "hours"]),
        new(TimeSpan.TicksPerMinute, ["m", "min", "minute", "minutes"]),
        new(TimeSpan.TicksPerSecond, ["s", "sec", "second", "seconds"]),
        new(TimeSpan.TicksPerMillisecond, ["ms", "milli", "millis", "millisecond", "milliseconds"]),
    ];

    // HOCON has these too. They are read, and never written.
    private static readonly Unit[] SmallUnits =
    [
        new(TimeSpan.TicksPerMicrosecond, ["us", "micro", "micros", "microsecond", "microseconds"]),
        new(1m / TimeSpan.NanosecondsPerTick, ["ns", "nano", "nanos", "nanosecond", "nanoseconds"]),
    ];

    /// <summary>Reads a duration of up to <see cref="Limits.Duration"/>. Only zero may go without a unit.</summary>
    public static bool TryParse(string? text, out TimeSpan duration)
    {
        duration = default;
        if (!Quantity.TrySplit(text, out var number, out var unitName))
            return false;
        if (unitName.Length == 0)
            return number == 0;

        // Elsewhere this is a month. Any other unit may be written in any case.
        if (unitName == "M")
            return false;
        var name = unitName.ToLowerInvariant();
        var unit = Units.Concat(SmallUnits).FirstOrDefault(candidate => candidate.Names.Contains(name));
        if (unit is null)
            return false;

        var ticks = number * unit.Ticks;
        if (ticks > Limits.Duration.Ticks)
            return false;
        duration = TimeSpan.FromTicks((long)Math.Ceiling(ticks));
        return true;
    }

    /// <summary>
    /// Writes the duration in the largest unit that keeps it whole, so that <see cref="TryParse"/> reads it back.
    /// </summary>
    public static string Format(TimeSpan duration)
    {
        if (duration == TimeSpan.Zero)
            return "0s";

        var smallest = Units[^1];
        var unit = Array.Find(Units, candidate => duration.Ticks % candidate.Ticks == 0) ?? smallest;
        var number = duration.Ticks / unit.Ticks;
        return number.ToString("0.####", CultureInfo.InvariantCulture) + unit.Names[0];
    }

    private sealed record Unit(decimal Ticks, string[] Names);
}
