namespace Mq.Rules;

/// <summary>
/// Follows the time of day, and decides for each occurrence of a schedule whether it is to run. Those that are, are
/// held until <see cref="ScheduleAdmission"/> gives them their messages.
/// </summary>
internal sealed class Occurrences(Recorder recorder, TimerQueue timers, ClockWatch clockWatch, RulesClock clock)
{
    /// <summary>The most missed occurrences that <c>missed = all</c> runs.</summary>
    public const int MaxCaughtUp = 100;

    /// <summary>The most occurrences that one schedule holds.</summary>
    public const int MaxHeld = 10_000;

    /// <summary>Later than this, occurrences are missed: the process stood still, or the clock was set.</summary>
    public const long Grace = 60 * Micros.Second;

    private const long Hour = 3600 * Micros.Second;

    /// <summary>Brings the schedule up to the time of day, and sets its timer.</summary>
    /// <param name="schedule">The schedule.</param>
    /// <param name="wasDown">Its partition is starting in this process, so all that is due has been missed.</param>
    public void Advance(LiveSchedule schedule, bool wasDown = false)
    {
        timers.Cancel(schedule.Timer);
        schedule.Timer = null;
        if (schedule.Stored.IsPaused)
            return;
        if (clock.SystemNow < schedule.Stored.Position)
            Rewind(schedule);

        var next = schedule.Next();
        if (next <= clock.SystemNow && (wasDown || next < clock.SystemNow - Grace))
            CatchUp(schedule);
        for (next = schedule.Next(); next <= clock.SystemNow; next = schedule.Next())
            Decide(schedule, next);
        if (next == Micros.Never)
            return;
        schedule.Timer = timers.Set(next - clock.Skew, schedule);
        clockWatch.WatchUntil(schedule.Timer.Due);
    }

    private static int HowManyToCatchUp(LiveSchedule schedule)
    {
        var wanted = schedule.Spec.Missed switch
        {
            ScheduleMissed.All => MaxCaughtUp,
            ScheduleMissed.Once => 1,
            _ => 0,
        };
        // Runs that take turns must not pile up with every restart.
        var limit = schedule.Spec.Overlap == ScheduleOverlap.Skip ? wanted : MaxHeld;
        return Math.Clamp(limit - schedule.Stored.Held.Count, 0, wanted);
    }

    private void Rewind(LiveSchedule schedule)
    {
        recorder.Record(new ScheduleRewound(clock.Now, schedule.Name, schedule.Stored.Position, clock.SystemNow));
        var next = schedule.Next();
        if (next == schedule.Spec.Calendar.After(clock.SystemNow))
            return;
        recorder.Warn(
            $"The system clock has been set back. Schedule '{schedule.Name}' repeats no occurrence, "
                + $"so its next is at {ScheduleSpec.Format(next)}."
        );
    }

    /// <summary>Holds the latest of the missed occurrences, and gives the others up.</summary>
    private void CatchUp(LiveSchedule schedule)
    {
        var calendar = schedule.Spec.Calendar;
        // A clock that was far behind may have put the position before times that were passed long ago.
        var after = Math.Max(schedule.Stored.Position, schedule.Stored.Passed.EndOfSpanBy(clock.SystemNow));
        var first = schedule.Next();
        var start = calendar.StartOfLast(HowManyToCatchUp(schedule), Math.Min(after, clock.SystemNow), clock.SystemNow);
        if (first <= start)
            recorder.Record(new OccurrencesMissed(clock.Now, schedule.Name, first, start));
        foreach (var occurrence in calendar.Between(start, clock.SystemNow))
            recorder.Record(new OccurrenceDue(clock.Now, schedule.Name, occurrence));
    }

    private void Decide(LiveSchedule schedule, long occurrence)
    {
        var held = schedule.Stored.Held.Count;
        var wouldOverlapHeld = held > 0 && schedule.Spec.Overlap == ScheduleOverlap.Skip;
        if (wouldOverlapHeld || schedule.BlockingRun() is not null)
            Skip(schedule, occurrence, SkipReason.Overlap);
        else if (held >= MaxHeld)
            Skip(schedule, occurrence, SkipReason.TooManyHeld);
        else
            recorder.Record(new OccurrenceDue(clock.Now, schedule.Name, occurrence));
    }

    // The audit log shows the first that is skipped after a run, and then the first of each hour.
    private void Skip(LiveSchedule schedule, long occurrence, SkipReason reason)
    {
        var stored = schedule.Stored;
        var isShown = stored.Skipped == 0 || occurrence / Hour != stored.Position / Hour;
        recorder.Record(new OccurrenceSkipped(clock.Now, schedule.Name, occurrence, reason, isShown));
        if (isShown && reason == SkipReason.TooManyHeld)
            recorder.Warn($"Schedule '{schedule.Name}' holds {MaxHeld} occurrences for lack of room, and skips more.");
    }
}
