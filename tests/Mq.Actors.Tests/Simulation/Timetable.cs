using Mq.Rules;

namespace Mq.Tests.Simulation;

/// <summary>Random schedules, the changes that deploys make to them, and an operator's commands about them.</summary>
internal sealed class Timetable(Random random)
{
    private static readonly string[] Names = ["s0", "s1"];

    /// <summary>Only a third of the worlds have schedules, whose messages crowd the producers' out.</summary>
    public bool IsUsed { get; } = random.Next(3) == 0;

    /// <summary>Each schedule occurs at the multiples of a few seconds.</summary>
    public static long PeriodOf(string cron) => (cron["*/".Length] - '0') * Micros.Second;

    public static IEnumerable<Command> PauseAll() => Names.Select(name => new PauseSchedule(name, paused: true));

    /// <summary>Keeps, changes, adds or removes each schedule.</summary>
    public QueueSpec Change(QueueSpec queue)
    {
        if (!IsUsed)
            return queue;
        var schedules = Names.Select(name =>
            random.Pick(
                queue.Schedules.SingleOrDefault(one => one.Name == name),
                NewSchedule(name),
                NewSchedule(name),
                null
            )
        );
        return queue with { Schedules = [.. schedules.OfType<ScheduleSpec>()] };
    }

    public Command AnyCommand()
    {
        var name = random.PickFrom(Names)!;
        return random.Next(4) == 0 ? new RunSchedule(name) : new PauseSchedule(name, paused: random.Next(3) == 0);
    }

    // No producer's message has a serial of zero.
    private ScheduleSpec NewSchedule(string name) =>
        new(name, new CronCalendar($"*/{random.Pick(1, 1, 2)} * * * * *", "UTC"), new Message(new byte[6]))
        {
            Missed = random.Pick(ScheduleMissed.Once, ScheduleMissed.Skip, ScheduleMissed.All),
            Overlap = random.Pick(ScheduleOverlap.Skip, ScheduleOverlap.Allow),
        };
}
