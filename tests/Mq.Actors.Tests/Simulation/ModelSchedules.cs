using Mq.Rules;

namespace Mq.Tests.Simulation;

/// <summary>
/// The model's part for schedules. Each occurrence is decided once and in order, and one that is to run gets exactly
/// one message. It reads the records, since the audit log leaves out what would flood it.
/// </summary>
internal sealed class ModelSchedules(Model model)
{
    private readonly Dictionary<string, Schedule> _schedules = [];
    private readonly List<(long Time, long Skew)> _clockSettings = [(0, 0)];
    private MessageAccepted? _awaitingItsRun;
    private long _opened;

    public static bool IsScheduled(Message message) => message.Headers.ContainsKey("schedule");

    public void ClockWasSet(long now, long skew) => _clockSettings.Add((now, skew));

    public void Commit(Rules.Record record)
    {
        if (record is Opened { NewProcess: true })
            _opened = record.Time;
        if (record is ScheduleRecord scheduleRecord)
            Commit(scheduleRecord);
        if (record is not MessageAccepted accepted || !IsScheduled(accepted.Content))
            return;
        CheckCommit();
        _awaitingItsRun = accepted;
    }

    public void CheckCommit() => Assert.True(_awaitingItsRun is null, "a message is stored without its position");

    /// <summary>Once all is committed, no occurrence is overdue, and none is held without a reason.</summary>
    public void CheckIdle(IReadOnlyList<ScheduleStatus> statuses, long now)
    {
        Assert.Equal(model.Queue.Schedules.Select(spec => spec.Name), _schedules.Keys.Order());
        var isEmpty = model.Messages.Values.All(message => message.State is not ("pending" or "dead"));
        foreach (var status in statuses)
        {
            var schedule = _schedules[status.Name];
            Assert.Equal((schedule.IsPaused, schedule.Held.Count), (status.Paused, status.Held));
            Assert.Equal(Timetable.PeriodOf(status.Cron), schedule.Period);
            if (schedule.IsPaused)
                continue;
            var timeOfDay = now + _clockSettings[^1].Skew;
            Assert.InRange(
                Micros.Of(status.Next[0]),
                timeOfDay + 1,
                schedule.After(Math.Max(timeOfDay, schedule.Latest))
            );
            Assert.False(schedule.Held.Count > 0 && isEmpty && !model.Queue.IsHandOff, "held though there is room");
        }
    }

    private void Commit(ScheduleRecord record)
    {
        if (record is ScheduleDeclared)
            _schedules.TryAdd(record.Schedule, new Schedule());
        var schedule = _schedules[record.Schedule];
        var spec = model.Queue.Schedules.SingleOrDefault(one => one.Name == record.Schedule);
        Assert.Equal(record is ScheduleRemoved, spec is null);
        switch (record)
        {
            case ScheduleRemoved:
                _schedules.Remove(record.Schedule);
                break;
            case ScheduleDeclared declared:
                Assert.NotEqual(schedule.Period, Timetable.PeriodOf(declared.Cron));
                schedule.Period = Timetable.PeriodOf(declared.Cron);
                Start(schedule, declared.Start, record.Time);
                break;
            case SchedulePaused:
                schedule.IsPaused = true;
                break;
            case ScheduleResumed resumed:
                Assert.True(schedule.IsPaused, "resumed, though it was not paused");
                schedule.IsPaused = false;
                Start(schedule, resumed.Start, record.Time);
                break;
            case ScheduleRewound rewound:
                Assert.True(rewound.To < schedule.Position, "rewound, though the clock did not go back");
                Start(schedule, rewound.To, record.Time);
                break;
            case OccurrenceDue due:
                Decide(schedule, due.Occurrence, due.Occurrence, record.Time);
                schedule.Held.Enqueue(due.Occurrence);
                break;
            case OccurrenceSkipped skipped:
                Decide(schedule, skipped.Occurrence, skipped.Occurrence, record.Time);
                Assert.Equal(ScheduleOverlap.Skip, spec!.Overlap);
                Assert.True(schedule.Held.Count > 0 || IsRunning(schedule), "skipped, though nothing overlaps");
                break;
            case OccurrencesMissed missed:
                Miss(schedule, spec!, missed);
                break;
            case OccurrenceHeld held:
                Assert.Equal(schedule.Held.Peek(), held.Occurrence);
                break;
            case ScheduleFired fired:
                Fire(schedule, spec!, fired);
                break;
            case SnapshotSchedule snapshot:
                Assert.Equal(schedule.Held, snapshot.State.Held);
                break;
        }
    }

    private void Start(Schedule schedule, long start, long now)
    {
        Assert.Contains(start, TimesOfDay(now));
        schedule.MoveTo(start);
    }

    private void Decide(Schedule schedule, long first, long last, long now)
    {
        Assert.False(schedule.IsPaused, "a paused schedule went on");
        Assert.Equal(0, first % schedule.Period);
        Assert.True(last <= TimesOfDay(now).Max(), "decided early");
        // Only times that were passed before the clock was set back may be left out.
        Assert.InRange(first, schedule.After(schedule.Position), schedule.After(schedule.Latest));
        schedule.MoveTo(last);
    }

    private void Miss(Schedule schedule, ScheduleSpec spec, OccurrencesMissed missed)
    {
        var isLate = TimesOfDay(missed.Time).Max() - missed.First > 60 * Micros.Second;
        Assert.True(isLate || missed.Time == _opened, "missed while the queue was running");
        var wasPassedBefore = missed.Last <= schedule.Latest;
        Decide(schedule, missed.First, missed.Last, missed.Time);
        var wanted = spec.Missed switch
        {
            ScheduleMissed.Once => 1,
            ScheduleMissed.All => 100,
            _ => 0,
        };
        if (spec.Overlap == ScheduleOverlap.Skip)
            wanted = Math.Max(0, wanted - schedule.Held.Count);
        var left = TimesOfDay(missed.Time).Select(time => (time / schedule.Period) - (missed.Last / schedule.Period));
        Assert.Contains(left, count => count == wanted || (wasPassedBefore && count < wanted));
    }

    private void Fire(Schedule schedule, ScheduleSpec spec, ScheduleFired fired)
    {
        var headers = _awaitingItsRun!.Content.Headers;
        Assert.Equal((fired.Id, spec.Name), (_awaitingItsRun.Id, headers["schedule"]));
        Assert.Equal(Micros.ToMoment(fired.Occurrence), DateTimeOffset.Parse(headers["scheduled-for"], null));
        Assert.False(spec.Overlap == ScheduleOverlap.Skip && IsRunning(schedule), "a run overlaps another");
        _awaitingItsRun = null;
        schedule.Runs.Add(fired.Id);
        if (fired.IsManual)
            return;
        Assert.False(schedule.IsPaused, "a paused schedule ran");
        Assert.Equal(schedule.Held.Dequeue(), fired.Occurrence);
        Assert.True(schedule.Fired.Add(fired.Occurrence), "an occurrence ran twice");
    }

    private bool IsRunning(Schedule schedule) => schedule.Runs.Exists(id => model.Messages[id].State == "pending");

    /// <summary>What the system clock showed at that time of the queue. It may have been set just then.</summary>
    private IEnumerable<long> TimesOfDay(long now)
    {
        var before = _clockSettings.Last(setting => setting.Time < now);
        return _clockSettings
            .Where(setting => setting.Time == now)
            .Append(before)
            .Select(setting => now + setting.Skew);
    }

    private sealed class Schedule
    {
        public long Period { get; set; }
        public bool IsPaused { get; set; }
        public long Position { get; private set; }
        public long Latest { get; private set; }
        public Queue<long> Held { get; } = [];
        public HashSet<long> Fired { get; } = [];
        public List<MessageId> Runs { get; } = [];

        public long After(long time) => ((time / Period) + 1) * Period;

        public void MoveTo(long time)
        {
            Position = time;
            Latest = Math.Max(Latest, time);
        }
    }
}
