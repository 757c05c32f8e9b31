namespace Mq.Rules;

/// <summary>A running schedule: its declaration, its stored state, and what follows from both.</summary>
internal sealed class LiveSchedule(ScheduleSpec spec, QueueState state)
{
    private const int MinRunsToDrop = 16;

    // Kept, so that a long run is not searched for again with every commit.
    private StoredMessage? _unfinishedRun;
    private int _runsAfterDrop;

    public ScheduleSpec Spec => spec;
    public string Name => spec.Name;
    public StoredSchedule Stored => state.Schedules.ByName[spec.Name];

    /// <summary>The timer for its next occurrence. A paused schedule has none.</summary>
    public ScheduledTimer? Timer { get; set; }

    /// <summary>The audit log has been told that its occurrences wait for room.</summary>
    public bool HasReportedHold { get; set; }

    /// <summary>The occurrences after its position, but none that it passed before a clock was set back.</summary>
    public IEnumerable<long> Upcoming()
    {
        var next = spec.Calendar.After(Stored.Position);
        while (next != Micros.Never)
        {
            var passedUntil = Stored.Passed.EndOfSpanBy(next);
            if (passedUntil < next)
                yield return next;
            next = spec.Calendar.After(Math.Max(next, passedUntil));
        }
    }

    public long Next() => Upcoming().FirstOrDefault(Micros.Never);

    /// <summary>The unfinished message that a new run would overlap, if that is not allowed.</summary>
    public StoredMessage? BlockingRun()
    {
        if (spec.Overlap == ScheduleOverlap.Allow)
            return null;
        if (!IsUnfinished(_unfinishedRun))
            _unfinishedRun = Stored.Runs.Select(state.Find).LastOrDefault(IsUnfinished);
        return _unfinishedRun;
    }

    /// <summary>Acts each time the list has doubled. A dead letter stays, since it can be redriven.</summary>
    public void DropEndedRuns()
    {
        var runs = Stored.Runs;
        if (runs.Count < Math.Max(MinRunsToDrop, 2 * _runsAfterDrop))
            return;
        runs.RemoveAll(number => state.Find(number) is null);
        _runsAfterDrop = runs.Count;
    }

    private static bool IsUnfinished(StoredMessage? message) => message?.State == MessageState.Pending;
}
