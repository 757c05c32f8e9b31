using Mq.Rules;

namespace Mq.Search;

/// <summary>
/// One page's way through one partition: what is left to look at, and the hits that wait for their turn.
/// </summary>
/// <param name="partition">The partition.</param>
/// <param name="whole">All the numbers that the search concerns.</param>
/// <param name="end">Earlier pages have dealt with the numbers from this one on.</param>
internal sealed class PartitionCursor(ISearchable partition, NumberRange whole, long end)
{
    private const int FirstSpan = 256;

    private readonly Queue<SearchHit> _hits = [];
    private NumberRange _left = whole with { End = Math.Min(end, whole.End) };
    private DateTimeOffset _oldestSeen = DateTimeOffset.MaxValue;
    private int _span = FirstSpan;

    public bool HasHit => _hits.Count > 0;

    public bool IsDone => Remaining == 0;

    /// <summary>Whatever it gives next was accepted no later than this.</summary>
    public DateTimeOffset Newest => HasHit ? _hits.Peek().Accepted : _oldestSeen;

    /// <summary>Where the next page begins.</summary>
    public long End => HasHit ? _hits.Peek().Id.Number + 1 : _left.End;

    public long Total => whole.Count;

    public long Remaining => (whole with { End = End }).Count;

    public SearchHit TakeHit() => _hits.Dequeue();

    public async Task StepAsync(MessageQuery query, int maxHits, int reportBytes, CancellationToken cancellationToken)
    {
        // Nearly all that the key index names will match, so there is no use in reading more of them than are wanted.
        var isOnlyKey = query.Key is not null && query == new MessageQuery { Key = query.Key };
        var span = isOnlyKey ? Math.Min(_span, maxHits + 1) : _span;
        var step = new SearchStep(query, _left, span, maxHits, reportBytes);
        var result = await partition.StepAsync(step, cancellationToken).ConfigureAwait(false);
        foreach (var hit in result.Hits)
            _hits.Enqueue(hit);
        _left = _left with { End = result.End };
        _oldestSeen = result.OldestSeen ?? _oldestSeen;
        _span = result.Span;
    }
}
