using static Mq.Rules.ScheduleSpec;

namespace Mq.Rules;

/// <summary>A schedule's records as the audit log shows them. Each reason begins with the schedule's name.</summary>
internal static class ScheduleEntries
{
    /// <summary>Null for a record that is only bookkeeping.</summary>
    public static AuditEntry? Of(ScheduleRecord record, long skew)
    {
        if (EventOf(record) is not { } name)
            return null;
        return new AuditEntry(Micros.ToMoment(record.Time + skew), name)
        {
            Reason = DetailOf(record) is { } detail ? $"{record.Schedule}: {detail}" : record.Schedule,
            By = record.By,
        };
    }

    private static string? EventOf(ScheduleRecord record) =>
        record switch
        {
            ScheduleDeclared => "schedule-declared",
            ScheduleRemoved => "schedule-removed",
            SchedulePaused => "schedule-paused",
            ScheduleResumed => "schedule-resumed",
            ScheduleRewound => "schedule-rewound",
            OccurrenceHeld => "schedule-held",
            OccurrenceSkipped { IsShown: true } or OccurrencesMissed => "schedule-skipped",
            ScheduleFired => "schedule-fired",
            _ => null,
        };

    private static string? DetailOf(ScheduleRecord record) =>
        record switch
        {
            ScheduleDeclared declared => $"{declared.Cron} in {declared.TimeZone}",
            ScheduleRewound rewound => $"the clock went back from {Format(rewound.From)} to {Format(rewound.To)}",
            OccurrenceHeld held => $"{Format(held.Occurrence)} waits for room",
            OccurrenceSkipped { Reason: SkipReason.Overlap } skipped =>
                $"{Format(skipped.Occurrence)} would overlap the run before it",
            OccurrenceSkipped skipped => $"{Format(skipped.Occurrence)} came while {Occurrences.MaxHeld} were held",
            OccurrencesMissed missed when missed.First == missed.Last => $"{Format(missed.First)} was missed",
            OccurrencesMissed missed => $"{Format(missed.First)} to {Format(missed.Last)} were missed",
            ScheduleFired fired => DetailOf(fired),
            _ => null,
        };

    private static string DetailOf(ScheduleFired fired)
    {
        var cause = fired.IsManual ? "on request" : $"for {Format(fired.Occurrence)}";
        var skipped = fired.Skipped > 0 ? $", with {fired.Skipped} skipped since the last run" : "";
        return $"message {fired.Id} {cause}{skipped}";
    }
}
