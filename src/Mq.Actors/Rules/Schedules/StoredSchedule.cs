namespace Mq.Rules;

/// <summary>All that the journal knows of one schedule. Its times are times of day.</summary>
internal sealed record StoredSchedule
{
    public string Cron { get; set; } = "";
    public string TimeZone { get; set; } = "";
    public bool IsPaused { get; set; }

    /// <summary>The occurrences up to here have been decided.</summary>
    public long Position { get; set; }

    public PassedTimes Passed { get; init; } = new([]);

    /// <summary>The occurrences that are to run and have no message yet, in the order in which they came.</summary>
    public Queue<long> Held { get; init; } = [];

    /// <summary>
    /// The numbers of its messages that are pending or dead. Those that have ended are dropped only now and then, so
    /// that a message's end need not look for a schedule.
    /// </summary>
    public List<long> Runs { get; init; } = [];

    public ScheduleRun? LastRun { get; set; }

    /// <summary>How many occurrences have been skipped since the last run.</summary>
    public long Skipped { get; set; }

    public StoredSchedule Copy(IEnumerable<long> runs) =>
        this with
        {
            Passed = new PassedTimes(Passed.Spans),
            Held = new Queue<long>(Held),
            Runs = [.. runs],
        };

    public void Apply(ScheduleRecord record)
    {
        switch (record)
        {
            case ScheduleDeclared declared:
                Cron = declared.Cron;
                TimeZone = declared.TimeZone;
                JumpTo(declared.Start);
                break;
            case SchedulePaused:
                IsPaused = true;
                break;
            case ScheduleResumed resumed:
                IsPaused = false;
                JumpTo(resumed.Start);
                break;
            case ScheduleRewound rewound:
                Position = rewound.To;
                break;
            case OccurrenceDue due:
                Held.Enqueue(due.Occurrence);
                StepTo(due.Occurrence);
                break;
            case OccurrenceSkipped skipped:
                Skipped++;
                StepTo(skipped.Occurrence);
                break;
            case OccurrencesMissed missed:
                // They do not count as passed: if the clock was wrong, their true time is still to come.
                Position = missed.Last;
                break;
            case ScheduleFired fired:
                if (!fired.IsManual)
                    Held.Dequeue();
                Runs.Add(fired.Id.Number);
                LastRun = new ScheduleRun(fired.Occurrence, fired.Id);
                Skipped = 0;
                break;
        }
    }

    private void JumpTo(long time)
    {
        Passed.Add(new PassedSpan(time, time));
        Position = time;
    }

    /// <summary>Goes on to the next occurrence. None lies on the way, so this leaves no gap.</summary>
    private void StepTo(long occurrence)
    {
        var first = Passed.Contains(Position) ? Position : occurrence;
        Passed.Add(new PassedSpan(first, occurrence));
        Position = occurrence;
    }
}

internal readonly record struct ScheduleRun(long Occurrence, MessageId Id);
