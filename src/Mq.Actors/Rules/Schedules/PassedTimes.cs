namespace Mq.Rules;

/// <summary>
/// The times of day that a schedule has passed, so that a clock which is set back repeats none of them. One latest time
/// would not do: after a clock that was years ahead is corrected, the schedule would sleep for those years. So the
/// gaps that jumps leave are remembered as not passed. When there are too many, the smallest is closed.
/// </summary>
internal sealed class PassedTimes(IEnumerable<PassedSpan> spans)
{
    private const int MaxSpans = 32;

    // In order, and apart from each other.
    private readonly List<PassedSpan> _spans = [.. spans];

    public IReadOnlyList<PassedSpan> Spans => _spans;

    /// <summary>The latest time that has been passed among the spans that begin by this one, or zero.</summary>
    public long EndOfSpanBy(long time) => _spans.FindLast(span => span.First <= time).Last;

    public bool Contains(long time) => EndOfSpanBy(time) >= time;

    /// <summary>Adds the span, and joins it with those that it touches.</summary>
    public void Add(PassedSpan added)
    {
        var index = _spans.FindLastIndex(span => span.Last < added.First) + 1;
        while (index < _spans.Count && _spans[index].First <= added.Last)
        {
            var touched = _spans[index];
            added = new PassedSpan(Math.Min(added.First, touched.First), Math.Max(added.Last, touched.Last));
            _spans.RemoveAt(index);
        }
        _spans.Insert(index, added);
        if (_spans.Count > MaxSpans)
            CloseSmallestGap(exceptAfter: index);
    }

    // The gap after the present has the occurrences that are still to come.
    private void CloseSmallestGap(int exceptAfter)
    {
        var before = Enumerable
            .Range(0, _spans.Count - 1)
            .Where(index => index != exceptAfter)
            .MinBy(index => _spans[index + 1].First - _spans[index].Last);
        _spans[before] = new PassedSpan(_spans[before].First, _spans[before + 1].Last);
        _spans.RemoveAt(before + 1);
    }
}

/// <summary>Both ends belong to it.</summary>
internal readonly record struct PassedSpan(long First, long Last);
