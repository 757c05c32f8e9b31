using System.Globalization;
using Mq.Formatting;
using Mq.Rules;

namespace Mq.Commands;

/// <summary>Formats a queue's schedules for a terminal. Each time is in its schedule's zone.</summary>
internal static class ScheduleText
{
    /// <summary>A table of the schedules, and then a line for each that holds or skips occurrences.</summary>
    public static string Of(IReadOnlyList<ScheduleStatus> schedules)
    {
        string[] heading = ["SCHEDULE", "CRON", "TIME ZONE", "NEXT", "LAST"];
        var table = Layout.Table(heading, schedules.Select(Row));
        return string.Join('\n', schedules.SelectMany(Notes).Prepend(table));
    }

    /// <summary>What a queue's status says of a schedule.</summary>
    public static IEnumerable<string> Lines(ScheduleStatus schedule)
    {
        var next = schedule.Paused ? "paused" : $"next {Times(schedule.Next)}";
        return Notes(schedule).Prepend($"  schedule {schedule.Name}: {next}");
    }

    /// <summary>When a schedule that has not started yet would run.</summary>
    public static string Preview(string queue, ScheduleSpec schedule, DateTimeOffset now)
    {
        var calendar = schedule.Calendar;
        var next = calendar.Between(Micros.Of(now), Micros.Never).Take(Schedules.OccurrencesShown);
        var times = Times(next.Select(calendar.InZone));
        return $"Schedule {schedule.Name} of {queue} ({calendar.Cron} in {calendar.TimeZone}): next {times}";
    }

    private static string Times(IEnumerable<DateTimeOffset> times) =>
        string.Join(", ", times.Select(time => Time(time)));

    private static string? Time(DateTimeOffset? time)
    {
        var offset = time?.Offset == TimeSpan.Zero ? "'Z'" : "zzz";
        return time?.ToString("yyyy-MM-dd'T'HH:mm:ss" + offset, CultureInfo.InvariantCulture);
    }

    private static object?[] Row(ScheduleStatus schedule)
    {
        var next = schedule.Paused ? "paused" : Times(schedule.Next);
        return [schedule.Name, schedule.Cron, schedule.TimeZone, next, Time(schedule.Last)];
    }

    private static IEnumerable<string> Notes(ScheduleStatus schedule)
    {
        var held = Phrases.Count(schedule.Held, "occurrence");
        if (schedule.Held > 0)
            yield return $"  {schedule.Name} holds {held} until {HeldUntil(schedule)}.";
        if (schedule.Skipped == 0)
            yield break;
        var cause = schedule is { Paused: false, WaitsFor: { } run }
            ? $", and skips more until message {run} ends"
            : "";
        yield return $"  {schedule.Name} has skipped {Phrases.Count(schedule.Skipped, "occurrence")}{cause}.";
    }

    private static string HeldUntil(ScheduleStatus schedule)
    {
        if (schedule.Paused)
            return "it is resumed";
        return schedule.WaitsFor is { } run ? $"message {run} ends" : "the queue has room";
    }
}
