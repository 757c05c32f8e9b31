namespace Mq.AspNetCore.Dashboard;

/// <summary>The end of one queue's audit log, at a cost that does not grow with the queue's rate.</summary>
internal sealed class RecentActivity(MessageQueue queue)
{
    private const int Kept = 20;
    private const int Budget = 300;
    private static readonly TimeSpan Resolution = TimeSpan.FromMilliseconds(20);
    private static readonly TimeSpan LookBack = TimeSpan.FromDays(1);

    // An entry is stamped before it is committed, so it can appear this long after its time.
    private static readonly TimeSpan Lateness = TimeSpan.FromSeconds(10);

    private DateTimeOffset _refreshed;
    private string? _position;

    /// <summary>Newest first.</summary>
    public ActivityLine[] Lines { get; private set; } = [];

    /// <summary>The newest lines came among more entries than one refresh may read.</summary>
    public bool Sampled { get; private set; }

    public async Task RefreshAsync(DateTimeOffset now, CancellationToken cancellation)
    {
        // Set first, so that a search which runs out of time is not begun again with every event.
        (var previous, _refreshed) = (_refreshed, now);
        var resumed = now - previous > Lateness;
        var entries = resumed
            ? await FindEndAsync(now - LookBack, now, cancellation)
            : await ReadAsync(Sampled ? previous : previous - Lateness, cancellation);
        // A burst is over, and its end was passed over.
        if (!resumed && Sampled && entries.Count < Kept)
            entries = await FindEndAsync(previous - Lateness, now, cancellation);
        if (entries.Count == 0)
            return;
        (Sampled, _position) = (entries.Count >= Budget, entries[^1].Position);
        Lines = [.. entries.TakeLast(Kept).Reverse().Select(ActivityLine.Of).Concat(Lines).Take(Kept)];
    }

    // The log reads only forwards, so this halves the span until the rest fits the budget.
    private async Task<List<AuditEntry>> FindEndAsync(
        DateTimeOffset early,
        DateTimeOffset late,
        CancellationToken cancellation
    )
    {
        List<AuditEntry> enough = await ReadAsync(early, cancellation),
            tooFew = [];
        while (enough.Count == Budget && late - early > Resolution)
        {
            var middle = early + ((late - early) / 2);
            var entries = await ReadAsync(middle, cancellation);
            if (entries.Count < Kept)
                (late, tooFew) = (middle, entries);
            else
                (early, enough) = (middle, entries);
        }
        return [.. enough.UnionBy(tooFew, entry => entry.Position)];
    }

    private ValueTask<List<AuditEntry>> ReadAsync(DateTimeOffset since, CancellationToken cancellation) =>
        queue
            .ReadAuditAsync(new AuditQuery { After = _position, Since = since }, cancellation)
            .Take(Budget)
            .Select(entry => entry with { Content = null })
            .ToListAsync(cancellation);
}
