namespace Mq.Rules;

/// <summary>
/// The times of day that a schedule has passed, so that a clock which is set back repeats none of them. One latest time
/// would not do: after a clock that was years ahead is corrected, the schedule would sleep for those years. So the
/// largest gaps are remembered as not passed, and the smaller ones are closed.
/// </summary>
internal sealed class PassedTimes(IEnumerable<PassedSpan> spans)
{
    private const int MaxSpans = 32;

    // In order, and apart from each other.
    private readonly List<PassedSpan> _spans = [.. spans];

    public IReadOnlyList<PassedSpan> Spans => _spans;

    /// <summary>The latest time that has been passed among the spans that begin by this one, or zero.</summary>
    public long EndOfSpanBy(long time) => _spans.FindLast(span => span.First <= time).Last;

    public void Add(long time)
    {
        if (EndOfSpanBy(time) >= time)
            return;
        var index = _spans.FindLastIndex(span => span.First <= time) + 1;
        _spans.Insert(index, new PassedSpan(time, time));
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
