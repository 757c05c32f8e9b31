namespace Mq;

/// <summary>Chooses the audit entries to read. An entry must meet every condition that is set.</summary>
public sealed record AuditQuery
{
    /// <summary>Reads only this consumer's entries.</summary>
    public string? Consumer { get; init; }

    /// <summary>Reads only entries from this time on.</summary>
    public DateTimeOffset? Since { get; init; }

    /// <summary>Reads only the events "failed", "blocked" and "dead".</summary>
    public bool ErrorsOnly { get; init; }

    /// <summary>Reads only entries after this <see cref="AuditEntry.Position"/>.</summary>
    public string? After { get; init; }

    /// <summary>
    /// Keeps reading as new entries are committed. The reading ends when it is cancelled, or when the queue has stopped
    /// and every entry has been read.
    /// </summary>
    public bool Follow { get; init; }
}
