using Mq.Rules;

namespace Mq;

/// <summary>A schedule's time zone, and what it does about runs that are missed or would overlap.</summary>
public sealed class ScheduleOptions
{
    private string _timeZone = "UTC";
    private ScheduleMissed _missed;
    private ScheduleOverlap _overlap;

    internal ScheduleOptions(string name, string cron, Func<MessageSerializer, Message> body)
    {
        Name = name;
        Cron = cron;
        Body = body;
    }

    internal string Name { get; }

    internal string Cron { get; set; }

    /// <summary>It is called once the queue's types and JSON options are known.</summary>
    internal Func<MessageSerializer, Message> Body { get; set; }

    /// <summary>Reads the expression in this zone, such as <c>Europe/Berlin</c>. The default is UTC.</summary>
    public ScheduleOptions TimeZone(string name)
    {
        _timeZone = name;
        return this;
    }

    /// <summary>Says which occurrences run that came while the queue was down. The default is the latest.</summary>
    public ScheduleOptions Missed(ScheduleMissed missed)
    {
        _missed = missed;
        return this;
    }

    /// <summary>Says whether an occurrence runs while the last run is unfinished. By default it does not.</summary>
    public ScheduleOptions Overlap(ScheduleOverlap overlap)
    {
        _overlap = overlap;
        return this;
    }

    /// <summary>Checks the schedule, and that the queue could accept its messages.</summary>
    internal ScheduleSpec Build(QueueSpec queue, MessageSerializer serializer)
    {
        try
        {
            Require.That(Enum.IsDefined(_missed), "missed must be once, skip or all.");
            Require.That(Enum.IsDefined(_overlap), "overlap must be skip or allow.");
            var spec = new ScheduleSpec(Name, new CronCalendar(Cron, _timeZone), Body(serializer))
            {
                Missed = _missed,
                Overlap = _overlap,
            };
            CheckMessage(spec, queue, serializer);
            return spec;
        }
        catch (MqException e)
        {
            throw new MqException(MqError.Invalid, $"Schedule '{Name}': {e.Message}", e);
        }
    }

    private static void CheckMessage(ScheduleSpec spec, QueueSpec queue, MessageSerializer serializer)
    {
        // A time with a fraction of a second makes the longest header.
        var message = spec.MessageFor(occurrence: 1);
        new Publish([message]).Checked(queue.ShareOf(queue.Partitions - 1));
        if (serializer.HasTypes)
            serializer.RequireDeclaredType(message);
        Require.That(message.DedupeKey is null, "Its message cannot have a de-duplication key: each run is a new one.");
        Require.That(message is { At: null, ExpiresAt: null }, "Its message cannot start or expire at a fixed time.");
        Require.That(message.Group is null, "Its message cannot have a group, whose limit could hold it back.");
        Require.That(
            message.Key is null || queue.Partitions == 1,
            "Its message cannot have a key in a queue with partitions, since the schedule's name chooses the partition."
        );
    }
}
