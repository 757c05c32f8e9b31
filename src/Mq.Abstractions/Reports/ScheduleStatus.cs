namespace Mq;

/// <summary>One schedule at one moment. Its times have the offsets of its time zone.</summary>
public sealed record ScheduleStatus
{
    /// <summary>The schedule's name.</summary>
    public required string Name { get; init; }

    /// <summary>Its cron expression.</summary>
    public required string Cron { get; init; }

    /// <summary>The zone in which the expression is read.</summary>
    public required string TimeZone { get; init; }

    /// <summary>Which missed occurrences it runs.</summary>
    public ScheduleMissed Missed { get; init; }

    /// <summary>Whether its runs may overlap.</summary>
    public ScheduleOverlap Overlap { get; init; }

    /// <summary>Whether an operator has paused it.</summary>
    public bool Paused { get; init; }

    /// <summary>Its next three occurrences, or none while it is paused.</summary>
    public required IReadOnlyList<DateTimeOffset> Next { get; init; }

    /// <summary>The time that its last run was scheduled for, or null if it has not run.</summary>
    public DateTimeOffset? Last { get; init; }

    /// <summary>The message of its last run.</summary>
    public MessageId? LastMessage { get; init; }

    /// <summary>The unfinished message that keeps it from running again, if its runs may not overlap.</summary>
    public MessageId? WaitsFor { get; init; }

    /// <summary>How many occurrences are still to run. They wait for room, or for <see cref="WaitsFor"/>.</summary>
    public int Held { get; init; }

    /// <summary>How many occurrences it has skipped since its last run. Missed ones do not count.</summary>
    public long Skipped { get; init; }
}

/// <summary>Which occurrences a schedule runs of those that came while its queue was down.</summary>
public enum ScheduleMissed
{
    /// <summary>The latest.</summary>
    Once,

    /// <summary>None.</summary>
    Skip,

    /// <summary>The latest 100, oldest first.</summary>
    All,
}

/// <summary>What a schedule does with an occurrence while the message of an earlier run is unfinished.</summary>
public enum ScheduleOverlap
{
    /// <summary>It skips the occurrence.</summary>
    Skip,

    /// <summary>It runs all the same.</summary>
    Allow,
}
