namespace Mq.Settings;

/// <summary>The keys of one schedule. They declare it, or change the one that the code has declared.</summary>
internal static class ScheduleKeys
{
    private static readonly ValueKind<string> Cron = Values.Text with
    {
        Expected = "an expression in quotes, such as \"0 2 * * *\"",
    };

    public static void Read(Section section, QueueOptions queue)
    {
        if (queue.FindSchedule(section.Name) is null)
            queue.Schedule(section.Name, section.Require("cron", Cron), body: section.Name);
        var schedule = queue.FindSchedule(section.Name)!;

        schedule.Cron = section.Get("cron", Cron, schedule.Cron)!;
        if (section.Get("time-zone", Values.Text) is { } timeZone)
            schedule.TimeZone(timeZone);
        if (section.Get("missed", Values.OneOf<ScheduleMissed>().AsNullable()) is { } missed)
            schedule.Missed(missed);
        if (section.Get("overlap", Values.OneOf<ScheduleOverlap>().AsNullable()) is { } overlap)
            schedule.Overlap(overlap);
        if (section.Get("body", Values.Text) is { } body)
            schedule.Body = _ => new Message(body);
        ReadHeaders(section.Child("headers"), schedule);
    }

    private static void ReadHeaders(Section section, ScheduleOptions schedule)
    {
        if (section.IsEmpty)
            return;
        var configured = section.Keys.ToDictionary(name => name, name => section.Require(name, Values.Text));
        var body = schedule.Body;
        schedule.Body = serializer =>
        {
            var message = body(serializer);
            var headers = configured.UnionBy(message.Headers, header => header.Key, StringComparer.OrdinalIgnoreCase);
            return message with { Headers = headers.ToDictionary() };
        };
    }
}
