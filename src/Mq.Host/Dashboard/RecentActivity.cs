namespace Mq.Host.Dashboard;

/// <summary>The end of one queue's audit log, at a cost that does not grow with the queue's rate.</summary>
internal sealed class RecentActivity(MessageQueue queue)
{
    private const int Kept = 20;
    private const int Budget = 300;
    private const int Probes = 20;
    private static readonly TimeSpan LookBack = TimeSpan.FromDays(1);

    // An entry is stamped before it is committed, so it can appear this long after its time.
    private static readonly TimeSpan Lateness = TimeSpan.FromSeconds(10);

    private DateTimeOffset _refreshed;
    private string? _position;

    /// <summary>Newest first.</summary>
    public ActivityLine[] Lines { get; private set; } = [];

    /// <summary>The last refresh met more entries than it may read.</summary>
    public bool Sampled { get; private set; }

    public async Task RefreshAsync(DateTimeOffset now, CancellationToken cancellation)
    {
        var since = Sampled ? _refreshed : _refreshed > DateTimeOffset.MinValue ? _refreshed - Lateness : now;
        var resumed = now - _refreshed > Lateness;
        // Set first, so that a search which runs out of time is not begun again with every event.
        _refreshed = now;
        var entries = resumed ? await FindEndAsync(now, cancellation) : await ReadAsync(since, cancellation);
        Sampled = entries.Count == Budget;
        _position = entries.LastOrDefault()?.Position ?? _position;
        Lines = [.. entries.TakeLast(Kept).Reverse().Select(ActivityLine.Of).Concat(Lines).Take(Kept)];
    }

    // The log reads only forwards, so this halves the time since nobody watched until the rest fits the budget.
    private async Task<List<AuditEntry>> FindEndAsync(DateTimeOffset now, CancellationToken cancellation)
    {
        var (early, late) = (now - LookBack, now);
        var best = await ReadAsync(early, cancellation);
        for (var probe = 0; probe < Probes && best.Count == Budget; probe++)
        {
            var middle = early + ((late - early) / 2);
            var entries = await ReadAsync(middle, cancellation);
            if (entries.Count < Kept)
                late = middle;
            else
                (early, best) = (middle, entries);
        }
        return best;
    }

    private ValueTask<List<AuditEntry>> ReadAsync(DateTimeOffset since, CancellationToken cancellation) =>
        queue.ReadAuditAsync(new AuditQuery { After = _position, Since = since }, cancellation)
            .Take(Budget).Select(entry => entry with { Content = null }).ToListAsync(cancellation);
}
