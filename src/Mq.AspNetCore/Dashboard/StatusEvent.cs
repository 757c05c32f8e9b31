using Mq.Client.Wire;
using Mq.Cluster;
using Mq.Formatting;

namespace Mq.AspNetCore.Dashboard;

/// <summary>One event of the stream: the whole host at one moment, or the problem that keeps it from saying.</summary>
internal sealed record StatusEvent(
    DateTime Time,
    QueueOverview[] Queues,
    ClusterStatus? Cluster = null,
    string? Problem = null,
    IReadOnlyList<StrandedQueue>? Stranded = null
);

/// <summary>A queue's status or else its problem, and its latest audit entries, newest first.</summary>
internal sealed record QueueOverview(
    string Name,
    QueueAnswer? Status,
    string? Problem,
    ActivityLine[] Activity,
    bool Sampled
);

/// <summary>An audit entry without its body or result, and with its error cut short.</summary>
internal sealed record ActivityLine(DateTime Time, string Event, string? Message, string? Consumer, string? Detail)
{
    private const int MaxDetailLength = 200;

    public static ActivityLine Of(AuditEntry entry)
    {
        var detail = entry.Error ?? entry.Reason;
        if (entry.By is not null)
            detail = detail is null ? $"by {entry.By}" : $"by {entry.By}: {detail}";
        if (detail is not null)
            detail = Phrases.Cut(detail, MaxDetailLength, "…");
        return new ActivityLine(entry.Time.UtcDateTime, entry.Event, entry.Message?.ToString(), entry.Consumer, detail);
    }
}
