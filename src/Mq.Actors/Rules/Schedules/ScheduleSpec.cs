using System.Globalization;

namespace Mq.Rules;

/// <summary>A schedule as declared; <see cref="ScheduleOptions"/> explains each setting.</summary>
/// <param name="Name">Its name.</param>
/// <param name="Calendar">When it occurs.</param>
/// <param name="Template">Each run's message, apart from the two headers that name the run.</param>
internal sealed record ScheduleSpec(string Name, CronCalendar Calendar, Message Template)
{
    public const string NameHeader = "schedule";
    public const string TimeHeader = "scheduled-for";

    public ScheduleMissed Missed { get; init; }
    public ScheduleOverlap Overlap { get; init; }

    /// <summary>A time of day in UTC. Only a run that an operator asked for has a fraction of a second.</summary>
    public static string Format(long time) =>
        Micros.ToMoment(time).ToString("yyyy-MM-dd'T'HH:mm:ss.FFFFFF'Z'", CultureInfo.InvariantCulture);

    /// <summary>The one partition that runs the schedule of that name.</summary>
    public static int PartitionOf(string name, int partitions) => PublishLimits.PartitionOf(name, partitions);

    public Message MessageFor(long occurrence)
    {
        var headers = new Dictionary<string, string>(Template.Headers, StringComparer.OrdinalIgnoreCase)
        {
            [NameHeader] = Name,
            [TimeHeader] = Format(occurrence),
        };
        return Template with { Headers = headers };
    }
}
