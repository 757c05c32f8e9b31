using System.Diagnostics;
using Mq.Rules;

namespace Mq.Search;

/// <summary>Fills one page of a search, by merging the partitions' hits with the newest first.</summary>
internal sealed class QueueSearch(MessageQuery query, PageOptions page, bool wantsReports)
{
    private const int PageBytes = 8 << 20;

    // The rules make the reports of held messages, and publishes wait meanwhile.
    private const int ReportBytesPerStep = 1 << 20;

    private readonly long _started = Stopwatch.GetTimestamp();
    private readonly List<SearchHit> _hits = [];
    private long _bytes;

    private bool IsFull => _hits.Count >= page.Max || _bytes >= PageBytes;

    private bool IsOutOfTime => Stopwatch.GetElapsedTime(_started) >= page.Timeout;

    public async Task<SearchPage<SearchHit>> RunAsync(
        IReadOnlyList<ISearchable> partitions,
        CancellationToken cancellationToken
    )
    {
        var cursors = await OpenAsync(partitions, cancellationToken).ConfigureAwait(false);
        var open = cursors.Where(cursor => !cursor.IsDone).ToList();
        var reportBytes = wantsReports ? Math.Min(ReportBytesPerStep, PageBytes / Math.Max(1, open.Count)) : 0;

        // Every partition takes one step whatever the timeout, so that each page gets further than the last.
        foreach (var cursor in open)
            await cursor.StepAsync(query, page.Max, reportBytes, cancellationToken).ConfigureAwait(false);

        while (!IsFull && open.Where(cursor => !cursor.IsDone).MaxBy(Precedence) is { } newest)
        {
            if (newest.HasHit)
                Add(newest.TakeHit());
            else if (IsOutOfTime)
                break;
            else
                await newest
                    .StepAsync(query, page.Max - _hits.Count, reportBytes, cancellationToken)
                    .ConfigureAwait(false);
        }
        return ToPage(cursors);
    }

    private static (DateTimeOffset, bool) Precedence(PartitionCursor cursor) => (cursor.Newest, cursor.HasHit);

    private async Task<PartitionCursor[]> OpenAsync(
        IReadOnlyList<ISearchable> partitions,
        CancellationToken cancellationToken
    )
    {
        var ends = SearchPosition.Parse(page.After, partitions.Count);
        var cursors = new PartitionCursor[partitions.Count];
        for (var i = 0; i < cursors.Length; i++)
        {
            var canMatch = query.Key is null || PublishLimits.PartitionOf(query.Key, partitions.Count) == i;
            var range = canMatch
                ? await partitions[i].FindRangeAsync(query, cancellationToken).ConfigureAwait(false)
                : default;
            cursors[i] = new PartitionCursor(partitions[i], range, ends[i]);
        }
        return cursors;
    }

    private void Add(SearchHit hit)
    {
        _hits.Add(hit);
        _bytes += hit.Report is null ? 0 : Sizes.Of(hit.Report);
    }

    private SearchPage<SearchHit> ToPage(PartitionCursor[] cursors)
    {
        var remaining = cursors.Sum(cursor => cursor.Remaining);
        if (remaining == 0)
            return new SearchPage<SearchHit>(_hits, Next: null, Progress: 1);
        var next = SearchPosition.Format(cursors.Select(cursor => cursor.End));
        return new SearchPage<SearchHit>(_hits, next, 1 - ((double)remaining / cursors.Sum(cursor => cursor.Total)));
    }
}
