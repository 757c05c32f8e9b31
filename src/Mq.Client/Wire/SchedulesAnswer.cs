namespace Mq.Client.Wire;

/// <summary>A queue's schedules, by name.</summary>
internal sealed record SchedulesAnswer(OrderedDictionary<string, ScheduleAnswer> Schedules)
{
    public static OrderedDictionary<string, ScheduleAnswer> ByName(IEnumerable<ScheduleStatus> schedules) =>
        new(schedules.Select(schedule => KeyValuePair.Create(schedule.Name, ScheduleAnswer.Of(schedule))));
}

/// <summary>A <see cref="ScheduleStatus"/> with its ids as text.</summary>
internal sealed record ScheduleAnswer(
    string Name,
    string Cron,
    string TimeZone,
    ScheduleMissed Missed,
    ScheduleOverlap Overlap,
    bool Paused,
    IReadOnlyList<DateTimeOffset> Next,
    DateTimeOffset? Last,
    string? LastMessage,
    string? WaitsFor,
    int Held,
    long Skipped
)
{
    public static ScheduleAnswer Of(ScheduleStatus status) =>
        new(
            status.Name,
            status.Cron,
            status.TimeZone,
            status.Missed,
            status.Overlap,
            status.Paused,
            status.Next,
            status.Last,
            status.LastMessage?.ToString(),
            status.WaitsFor?.ToString(),
            status.Held,
            status.Skipped
        );

    public ScheduleStatus ToStatus() =>
        new()
        {
            Name = Name,
            Cron = Cron,
            TimeZone = TimeZone,
            Missed = Missed,
            Overlap = Overlap,
            Paused = Paused,
            Next = Next,
            Last = Last,
            LastMessage = LastMessage is null ? null : Parameters.Id(LastMessage),
            WaitsFor = WaitsFor is null ? null : Parameters.Id(WaitsFor),
            Held = Held,
            Skipped = Skipped,
        };
}

/// <summary>The message of a run that an operator asked for.</summary>
internal sealed record RunAnswer(string Id);
