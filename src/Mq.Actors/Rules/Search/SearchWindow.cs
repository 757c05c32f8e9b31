namespace Mq.Rules;

/// <summary>
/// The messages that one <see cref="SearchStep"/> looks at, and what is known of them so far. Each pass over them
/// decides some. A pass that has used up its budget leaves the lower numbers to the next step.
/// </summary>
/// <param name="step">The step.</param>
/// <param name="numbers">With the highest first.</param>
/// <param name="end">No other message from this number on can match.</param>
internal sealed class SearchWindow(SearchStep step, long[] numbers, long end)
{
    private readonly List<SearchHit> _hits = [];
    private long _end = end;
    private long _lowestSeen = long.MaxValue;
    private long _lowestSeenAccepted;

    /// <summary>The numbers that no pass has decided, with the highest first.</summary>
    public long[] Undecided { get; private set; } = numbers;

    /// <summary>Leaves this number, and all below it, to the next step.</summary>
    public void LeaveFrom(long number)
    {
        _end = Math.Max(_end, number + 1);
        Undecided = Array.FindAll(Undecided, undecided => undecided >= _end);
    }

    public void KeepUndecided(IEnumerable<long> undecided) =>
        Undecided = [.. undecided.Where(number => number >= _end)];

    /// <summary>
    /// Notes a message's time of day of acceptance, which tells other partitions how far this one has got.
    /// </summary>
    public void OnSeen(long number, long accepted)
    {
        if (number >= _lowestSeen)
            return;
        _lowestSeen = number;
        _lowestSeenAccepted = accepted;
    }

    /// <summary>
    /// Adds one pass's matches, given with the highest number first, until it has had a step's share.
    /// </summary>
    public void AddHits(
        IEnumerable<(StoredMessage Message, long Skew)> matches,
        Func<StoredMessage, long, MessageReport> report
    )
    {
        var count = 0;
        var bytes = 0L;
        foreach (var (message, skew) in matches)
        {
            var accepted = Micros.ToMoment(message.Accepted + skew);
            var hit = new SearchHit(message.Id, accepted, step.ReportBytes > 0 ? report(message, skew) : null);
            _hits.Add(hit);
            count++;
            bytes += hit.Report is null ? 0 : Sizes.Of(hit.Report);
            if (count >= step.MaxHits || bytes > step.ReportBytes)
            {
                LeaveFrom(message.Id.Number - 1);
                return;
            }
        }
    }

    public SearchStepResult ToResult(int nextSpan)
    {
        SearchHit[] hits = [.. _hits.Where(hit => hit.Id.Number >= _end).OrderByDescending(hit => hit.Id.Number)];
        var hasSeenItsOwn = _lowestSeen != long.MaxValue && _lowestSeen >= _end;
        var oldestSeen = hasSeenItsOwn ? Micros.ToMoment(_lowestSeenAccepted) : hits.LastOrDefault()?.Accepted;
        return new SearchStepResult(hits, _end, oldestSeen, nextSpan);
    }
}
