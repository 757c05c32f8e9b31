namespace Mq.AspNetCore.Dashboard;

/// <summary>The end of one queue's audit log, at a cost that does not grow with the queue's rate.</summary>
internal sealed class RecentActivity(MessageQueue queue)
{
    private const int LinesKept = 20;
    private const int MaxEntriesPerRead = 300;

    // The search for the end of the log starts this far back, and stops at this resolution.
    private static readonly TimeSpan SearchRange = TimeSpan.FromDays(1);
    private static readonly TimeSpan SearchResolution = TimeSpan.FromMilliseconds(20);

    // An entry is stamped before it is committed, so it can appear this long after its time.
    private static readonly TimeSpan MaxCommitDelay = TimeSpan.FromSeconds(10);

    private DateTimeOffset _lastRefresh;
    private string? _lastPosition;

    /// <summary>Newest first.</summary>
    public ActivityLine[] Lines { get; private set; } = [];

    /// <summary>The lines are only a sample, because there were more new entries than one read may take.</summary>
    public bool Sampled { get; private set; }

    public async Task RefreshAsync(DateTimeOffset now, CancellationToken cancellation)
    {
        var previousRefresh = _lastRefresh;
        // This is set first, so that a search which runs out of time is not begun again with every event.
        _lastRefresh = now;

        var entries = await ReadNewAsync(previousRefresh, now, cancellation);
        if (entries.Count == 0)
            return;
        Sampled = entries.Count >= MaxEntriesPerRead;
        _lastPosition = entries[^1].Position;
        var newLines = entries.TakeLast(LinesKept).Reverse().Select(ActivityLine.Of);
        Lines = [.. newLines.Concat(Lines).Take(LinesKept)];
    }

    private async Task<List<AuditEntry>> ReadNewAsync(
        DateTimeOffset previousRefresh,
        DateTimeOffset now,
        CancellationToken cancellation
    )
    {
        var wasIdle = now - previousRefresh > MaxCommitDelay;
        if (wasIdle)
            return await FindEndAsync(now - SearchRange, now, cancellation);
        if (!Sampled)
            return await ReadAsync(StartOfNextRead(previousRefresh), cancellation);

        // In a burst, skip whatever the previous read left.
        var entries = await ReadAsync(previousRefresh, cancellation);
        if (entries.Count >= LinesKept)
            return entries;
        // The burst is over, and its last entries were skipped.
        return await FindEndAsync(previousRefresh - MaxCommitDelay, now, cancellation);
    }

    /// <summary>
    /// A partition that had nothing in the last read is still at its former position. What was skipped there is older
    /// than the lines, and must not come on top of them.
    /// </summary>
    private DateTimeOffset StartOfNextRead(DateTimeOffset previousRefresh)
    {
        var start = previousRefresh - MaxCommitDelay;
        if (Lines.Length < LinesKept)
            return start;
        DateTimeOffset oldestLine = Lines[^1].Time;
        var clockWasSetBack = oldestLine > previousRefresh;
        return oldestLine > start && !clockWasSetBack ? oldestLine : start;
    }

    /// <summary>The log reads only forwards, so this bisects the time until one read reaches the end.</summary>
    private async Task<List<AuditEntry>> FindEndAsync(
        DateTimeOffset early,
        DateTimeOffset late,
        CancellationToken cancellation
    )
    {
        var sinceEarly = await ReadAsync(early, cancellation);
        List<AuditEntry> sinceLate = [];
        while (sinceEarly.Count == MaxEntriesPerRead && late - early > SearchResolution)
        {
            var middle = early + ((late - early) / 2);
            var sinceMiddle = await ReadAsync(middle, cancellation);
            if (sinceMiddle.Count < LinesKept)
            {
                late = middle;
                sinceLate = sinceMiddle;
            }
            else
            {
                early = middle;
                sinceEarly = sinceMiddle;
            }
        }
        return [.. sinceEarly.UnionBy(sinceLate, entry => entry.Position)];
    }

    private ValueTask<List<AuditEntry>> ReadAsync(DateTimeOffset since, CancellationToken cancellation) =>
        queue
            .ReadAuditAsync(new AuditQuery { After = _lastPosition, Since = since }, cancellation)
            .Take(MaxEntriesPerRead)
            .Select(entry => entry with { Content = null })
            .ToListAsync(cancellation);
}
