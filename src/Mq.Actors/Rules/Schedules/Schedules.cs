using Mq.Formatting;

namespace Mq.Rules;

/// <summary>A partition's schedules: it declares them at the start, and carries out the commands about them.</summary>
internal sealed class Schedules(
    QueueSpec queue,
    QueueState state,
    Occurrences occurrences,
    ScheduleAdmission admission,
    Recorder recorder,
    Replies replies,
    RulesClock clock
)
{
    public const int OccurrencesShown = 3;

    private LiveSchedule[] _all = [];

    /// <param name="newProcess">If not, the partition recovers from a failure, and is only late.</param>
    public void Open(bool newProcess)
    {
        foreach (var name in state.Schedules.ByName.Keys.Except(queue.Schedules.Select(spec => spec.Name)).ToList())
            Remove(name);
        var byName = queue.Schedules.OrderBy(spec => spec.Name, StringComparer.Ordinal);
        _all = [.. byName.Select(spec => new LiveSchedule(spec, state))];
        foreach (var schedule in _all)
        {
            DeclareIfChanged(schedule.Spec);
            occurrences.Advance(schedule, wasDown: newProcess);
        }
    }

    public void OnTimer(LiveSchedule schedule) => occurrences.Advance(schedule);

    /// <summary>The system clock has been set.</summary>
    public void FollowClock()
    {
        foreach (var schedule in _all)
            occurrences.Advance(schedule);
    }

    /// <inheritdoc cref="ScheduleAdmission.AdmitNext"/>
    public bool AdmitNext() => _all.Length > 0 && admission.AdmitNext(_all);

    public void SetPaused(PauseSchedule pause)
    {
        var schedule = Find(pause.Schedule);
        if (pause.Paused && !schedule.Stored.IsPaused)
            recorder.Record(new SchedulePaused(clock.Now, schedule.Name));
        else if (!pause.Paused && schedule.Stored.IsPaused)
            recorder.Record(new ScheduleResumed(clock.Now, schedule.Name, clock.SystemNow));
        occurrences.Advance(schedule);
        pause.Recorded = true;
        replies.Answer(pause, true);
    }

    public void RunNow(RunSchedule run)
    {
        var id = admission.RunNow(Find(run.Schedule));
        run.Recorded = true;
        replies.Answer(run, id);
    }

    /// <summary>Unlike the rest of a queue's status, this is not safe to read from another thread.</summary>
    public IReadOnlyList<ScheduleStatus> Statuses() => Array.ConvertAll(_all, StatusOf);

    private static ScheduleStatus StatusOf(LiveSchedule schedule)
    {
        var stored = schedule.Stored;
        var calendar = schedule.Spec.Calendar;
        return new ScheduleStatus
        {
            Name = schedule.Name,
            Cron = calendar.Cron,
            TimeZone = calendar.TimeZone,
            Missed = schedule.Spec.Missed,
            Overlap = schedule.Spec.Overlap,
            Paused = stored.IsPaused,
            Next = stored.IsPaused ? [] : [.. schedule.Upcoming().Take(OccurrencesShown).Select(calendar.InZone)],
            Last = stored.LastRun is { } last ? calendar.InZone(last.Occurrence) : null,
            LastMessage = stored.LastRun?.Id,
            WaitsFor = schedule.BlockingRun()?.Id,
            Held = stored.Held.Count,
            Skipped = stored.Skipped,
        };
    }

    private void DeclareIfChanged(ScheduleSpec spec)
    {
        var calendar = spec.Calendar;
        var stored = state.Schedules.ByName.GetValueOrDefault(spec.Name);
        if (stored is null || !calendar.IsSameAs(stored.Cron, stored.TimeZone))
            recorder.Record(
                new ScheduleDeclared(clock.Now, spec.Name, calendar.Cron, calendar.TimeZone, clock.SystemNow)
            );
    }

    private void Remove(string name)
    {
        var held = state.Schedules.ByName[name].Held.Count;
        if (held > 0)
            recorder.Warn($"Schedule '{name}' is no longer declared, which drops {Phrases.Count(held, "held run")}.");
        recorder.Record(new ScheduleRemoved(clock.Now, name));
    }

    private LiveSchedule Find(string name) =>
        Array.Find(_all, schedule => schedule.Name == name)
        ?? throw new MqException(
            MqError.NotFound,
            $"Queue '{queue.Name}' has no schedule '{Phrases.Cut(name, Limits.KeyLength)}'."
        );
}
