namespace Mq.Rules;

/// <summary>
/// A fact about one schedule. Its <see cref="Record.Time"/> is the queue's own, as in any record. Every other time in
/// it is a time of day.
/// </summary>
internal abstract record ScheduleRecord(long Time, string Schedule) : Record(Time)
{
    public override string? By { get; init; }
}

/// <summary>A schedule is new, or has another expression or zone. It has no occurrence up to its start.</summary>
internal sealed record ScheduleDeclared(long Time, string Schedule, string Cron, string TimeZone, long Start)
    : ScheduleRecord(Time, Schedule);

internal sealed record ScheduleRemoved(long Time, string Schedule) : ScheduleRecord(Time, Schedule);

internal sealed record SchedulePaused(long Time, string Schedule) : ScheduleRecord(Time, Schedule);

/// <summary>The occurrences up to its new start, which fell into the pause, are left out.</summary>
internal sealed record ScheduleResumed(long Time, string Schedule, long Start) : ScheduleRecord(Time, Schedule);

/// <summary>The system clock was set back, and the schedule's position follows it.</summary>
internal sealed record ScheduleRewound(long Time, string Schedule, long From, long To) : ScheduleRecord(Time, Schedule);

/// <summary>An occurrence is to run. It is held until a <see cref="ScheduleFired"/> gives it its message.</summary>
internal sealed record OccurrenceDue(long Time, string Schedule, long Occurrence) : ScheduleRecord(Time, Schedule);

/// <summary>The queue has no room for an occurrence.</summary>
internal sealed record OccurrenceHeld(long Time, string Schedule, long Occurrence) : ScheduleRecord(Time, Schedule);

/// <summary>An occurrence will not run. The audit log shows only some of a long series.</summary>
internal sealed record OccurrenceSkipped(long Time, string Schedule, long Occurrence, SkipReason Reason, bool IsShown)
    : ScheduleRecord(Time, Schedule);

/// <summary>These missed occurrences, and all between them, will not run.</summary>
internal sealed record OccurrencesMissed(long Time, string Schedule, long First, long Last)
    : ScheduleRecord(Time, Schedule);

/// <summary>A run has its message, whose acceptance is in the same commit.</summary>
/// <param name="Time">When.</param>
/// <param name="Schedule">Whose run it is.</param>
/// <param name="Occurrence">The oldest that was held; or, if it is manual, when it was asked for.</param>
/// <param name="Id">The message.</param>
/// <param name="IsManual">An operator asked for it.</param>
/// <param name="Skipped">How many occurrences were skipped since the run before it.</param>
internal sealed record ScheduleFired(
    long Time,
    string Schedule,
    long Occurrence,
    MessageId Id,
    bool IsManual,
    long Skipped
) : ScheduleRecord(Time, Schedule);

/// <summary>A whole schedule, in the first commit of a snapshot.</summary>
internal sealed record SnapshotSchedule(long Time, string Schedule, StoredSchedule State)
    : ScheduleRecord(Time, Schedule);

// The numbers are stored.
internal enum SkipReason : byte
{
    /// <summary>The run before it has not ended.</summary>
    Overlap = 0,

    /// <summary>The schedule holds as many occurrences as it may.</summary>
    TooManyHeld = 1,
}
