using Mq.Client.Wire;
using Mq.Cluster;
using Mq.Formatting;

namespace Mq.AspNetCore.Dashboard;

/// <summary>One event of the stream: the whole host at one moment, or the problem that keeps it from saying.</summary>
internal sealed record Snapshot(
    DateTime Time,
    QueueSnapshot[] Queues,
    ClusterStatus? Cluster = null,
    string? Problem = null,
    IReadOnlyList<StrandedQueue>? Stranded = null
);

/// <summary>A queue's status or else its problem, and its latest audit entries, newest first.</summary>
internal sealed record QueueSnapshot(
    string Name,
    QueueAnswer? Status,
    string? Problem,
    ActivityLine[] Activity,
    bool Sampled
);

/// <summary>An audit entry without its body or result, and with its error cut short.</summary>
internal sealed record ActivityLine(DateTime Time, string Event, string? Message, string? Consumer, string? Detail)
{
    private const int DetailLength = 200;

    public static ActivityLine Of(AuditEntry entry) =>
        new(
            entry.Time.UtcDateTime,
            entry.Event,
            entry.Message?.ToString(),
            entry.Consumer,
            (entry.Error ?? entry.Reason) is { } detail ? Phrases.Cut(detail, DetailLength, "…") : null
        );
}
