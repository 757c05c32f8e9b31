namespace Mq.Rules;

/// <summary>
/// Gives held occurrences their messages as room appears. In a full queue, schedules and producers take turns, so that
/// neither starves the other.
/// </summary>
internal sealed class ScheduleAdmission(
    QueueSpec queue,
    QueueState state,
    CapacityCheck capacity,
    Admission producers,
    PublishAcceptor acceptor,
    Recorder recorder,
    RulesClock clock
)
{
    // The schedules' next turn comes once a producer has taken this number.
    private long _numberAfterLastRun;

    // It was first in line at the last run. It may need more room than a run does, so it has the turn until it leaves.
    private Publish? _producerWithTurn;

    /// <summary>Admits the occurrence that has waited longest, if it fits. Returns whether anything changed.</summary>
    public bool AdmitNext(LiveSchedule[] schedules)
    {
        var hadReservedRoom = capacity.Reservation is not null;
        capacity.Reservation = null;
        if (_producerWithTurn != producers.FirstInLine)
            _producerWithTurn = null;
        if (LongestWaiting(schedules) is not { } schedule)
            return hadReservedRoom;

        var occurrence = schedule.Stored.Held.Peek();
        if (_producerWithTurn is null && TryFire(schedule, occurrence, isManual: false) is not null)
        {
            schedule.HasReportedHold &= schedule.Stored.Held.Count > 0;
            _producerWithTurn = producers.FirstInLine;
            return true;
        }
        if (_producerWithTurn is null)
            capacity.Reservation = new Reservation(PublishOf(schedule, occurrence), _numberAfterLastRun + 1);
        foreach (var waiting in schedules.Where(WaitsForRoom))
            ReportHold(waiting);
        return false;
    }

    /// <exception cref="MqException">The run would overlap another, or the queue is full.</exception>
    public MessageId RunNow(LiveSchedule schedule)
    {
        if (schedule.BlockingRun() is { } run)
        {
            throw new MqException(
                MqError.Conflict,
                $"Schedule '{schedule.Name}' has overlap = skip, and its run {run.Id} has not ended. "
                    + "Wait for that message, or cancel it."
            );
        }
        return TryFire(schedule, clock.SystemNow, isManual: true) ?? throw capacity.Refusal();
    }

    private static LiveSchedule? LongestWaiting(LiveSchedule[] schedules)
    {
        LiveSchedule? longest = null;
        foreach (var schedule in schedules)
        {
            if (WaitsForRoom(schedule) && (longest is null || schedule.Stored.Held.Peek() < longest.Stored.Held.Peek()))
                longest = schedule;
        }
        return longest;
    }

    private static bool WaitsForRoom(LiveSchedule schedule) =>
        schedule.Stored is { IsPaused: false, Held.Count: > 0 } && schedule.BlockingRun() is null;

    private static Publish PublishOf(LiveSchedule schedule, long occurrence) =>
        new([schedule.Spec.MessageFor(occurrence)]);

    /// <summary>Returns the message's id, or null if there is no room.</summary>
    private MessageId? TryFire(LiveSchedule schedule, long occurrence, bool isManual)
    {
        var publish = PublishOf(schedule, occurrence);
        if (!Fits(publish))
            return null;
        var id = acceptor.AcceptUnanswered(publish);
        recorder.Record(new ScheduleFired(clock.Now, schedule.Name, occurrence, id, isManual, schedule.Stored.Skipped));
        schedule.DropEndedRuns();
        _numberAfterLastRun = state.NextNumber;
        return id;
    }

    private bool Fits(Publish publish) =>
        capacity.Fits(messages: 1, publish.Messages[0].Size)
        && (!queue.IsHandOff || capacity.AreFirstConsumersFree(publish));

    private void ReportHold(LiveSchedule schedule)
    {
        if (schedule.HasReportedHold)
            return;
        schedule.HasReportedHold = true;
        recorder.Record(new OccurrenceHeld(clock.Now, schedule.Name, schedule.Stored.Held.Peek()));
    }
}
