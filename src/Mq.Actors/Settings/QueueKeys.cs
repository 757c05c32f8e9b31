namespace Mq.Settings;

/// <summary>The keys under <c>mq</c> and under each queue. The library and the host both read them.</summary>
internal static class QueueKeys
{
    private const long Pebibyte = 1L << 50;

    public static void ReadShared(Section mq, Section audit, MqOptions options)
    {
        options.ShutdownTimeout = mq.Get("shutdown-timeout", Values.Duration, options.ShutdownTimeout);
        options.AuditKeep = audit.Get("keep", Values.Duration.Or("forever"), options.AuditKeep);
    }

    public static void Read(Section section, QueueOptions queue)
    {
        queue.Capacity = section.Get("capacity", Values.Count(0).Or("unbounded"), queue.Capacity);
        queue.GroupCapacity = section.Get("group-capacity", Values.Count(1).Or("unbounded"), queue.GroupCapacity);
        queue.ExpireAfter = section.Get("expire-after", Values.PositiveDuration.Or("never"), queue.ExpireAfter);
        queue.MaxBytes = section.Get("max-bytes", Values.Size(Pebibyte, "1PiB"), queue.MaxBytes);
        var messageSize = Values.Size(Limits.BatchBytes, "64MiB");
        queue.MaxMessageSize = (int)section.Get("max-message-size", messageSize, queue.MaxMessageSize);
        queue.MaxWaiting = section.Get("max-waiting", Values.Count(0), queue.MaxWaiting);
        queue.MaxDead = section.Get("max-dead", Values.Count(0), queue.MaxDead);
        queue.DedupeWindow = section.Get("dedupe-window", Values.Duration, queue.DedupeWindow);
        queue.MaxDedupeKeys = section.Get("max-dedupe-keys", Values.Count(1), queue.MaxDedupeKeys);
        queue.Partitions = section.Get("partitions", Values.Count(1, Limits.Partitions), queue.Partitions);
        queue.KeepHeaders = ReadHeaderPatterns(section, "keep-headers", HeaderPatterns.ProblemOf) ?? queue.KeepHeaders;
        if (HasStrictOrder(section))
            queue.StrictOrder = true;
        foreach (var schedule in section.Child("schedules").Children())
            ScheduleKeys.Read(schedule, queue);
    }

    /// <summary>Reads a list of headers' names, and refuses the first that has a problem.</summary>
    public static string[]? ReadHeaderPatterns(Section section, string key, Func<string, string?> problemOf)
    {
        var patterns = section.Get(key, Values.Texts);
        foreach (var pattern in patterns ?? [])
        {
            if (problemOf(pattern) is { } problem)
                throw section.Error(key, problem);
        }
        return patterns;
    }

    /// <summary>Reads <c>order</c>, which queues and consumers both have.</summary>
    public static bool HasStrictOrder(Section section) =>
        section.Get("order", Values.OneOf("key", "strict")) == "strict";
}
