using Mq.Rules;
using Mq.Runtime;
using Mq.Storage;

namespace Mq.Search;

/// <summary>
/// Runs the steps of a search where their partition runs. A step chooses a window of message numbers. The rules then
/// decide those that they hold, and the journal has the rest. A message that is not held has ended for good, so none is
/// found twice or missed, however it moves on meanwhile.
/// </summary>
/// <param name="partition">The way to the rules.</param>
/// <param name="journal">The partition's commits.</param>
/// <param name="turns">Shared by the store's searches. A lookup in the key index does not wait for them.</param>
internal sealed class PartitionSearch(IQueueEngine partition, Journal journal, SemaphoreSlim turns) : ISearchable
{
    private const int BodyBytesPerStep = 8 << 20;

    // The messages of a key may be far apart, and each bucket of them needs commits of its own.
    private const int MaxBucketsOfKey = 128;

    public async Task<NumberRange> FindRangeAsync(MessageQuery query, CancellationToken cancellationToken)
    {
        var end = await AskRulesAsync(held => held.NextNumber, cancellationToken).ConfigureAwait(false);
        return await ReadAsync(() => RangeBelow(end, query), cancellationToken).ConfigureAwait(false);
    }

    public async Task<SearchStepResult> StepAsync(SearchStep step, CancellationToken cancellationToken)
    {
        var matcher = new MessageMatcher(step.Query);
        if (step.Query.Key is { } key)
        {
            var ofKey = await ReadAsync(() => WindowOfKey(step, key), cancellationToken).ConfigureAwait(false);
            if (ofKey is not null)
                return await DecideAsync(step, ofKey, matcher, cancellationToken).ConfigureAwait(false);
        }

        await turns.WaitAsync(cancellationToken).ConfigureAwait(false);
        try
        {
            var window = await NextWindowAsync(step, matcher, cancellationToken).ConfigureAwait(false);
            return await DecideAsync(step, window, matcher, cancellationToken).ConfigureAwait(false);
        }
        finally
        {
            turns.Release();
        }
    }

    /// <summary>Decides the held messages whose bodies do not match.</summary>
    private static SearchWindow MatchBodies(SearchWindow window, HeldContent?[] contents, MessageMatcher matcher)
    {
        var numbers = window.Undecided;
        var undecided = new List<long>();
        var bytes = 0L;
        for (var i = 0; i < numbers.Length; i++)
        {
            if (bytes > BodyBytesPerStep)
            {
                window.LeaveFrom(numbers[i]);
                break;
            }
            if (contents[i] is not { } held)
            {
                undecided.Add(numbers[i]);
                continue;
            }
            window.OnSeen(numbers[i], held.Accepted);
            bytes += held.Content.Body.Length;
            if (matcher.MatchesBody(held.Content.Body.Span))
                undecided.Add(numbers[i]);
        }
        window.KeepUndecided(undecided);
        return window;
    }

    private async Task<SearchStepResult> DecideAsync(
        SearchStep step,
        SearchWindow window,
        MessageMatcher matcher,
        CancellationToken cancellationToken
    )
    {
        if (step.Query.Contains is not null && window.Undecided.Length > 0)
        {
            var contents = await AskRulesAsync(held => held.ContentsOf(window.Undecided), cancellationToken)
                .ConfigureAwait(false);
            await ReadAsync(() => MatchBodies(window, contents, matcher), cancellationToken).ConfigureAwait(false);
        }
        if (window.Undecided.Length > 0)
            await AskRulesAsync(held => held.Match(window, matcher), cancellationToken).ConfigureAwait(false);

        // A search begins with a small window, since its first page may be near. Then it takes longer strides.
        var nextSpan = Math.Min(2 * step.Span, SearchStep.MaxSpan);
        if (matcher.CanMatchEnded && window.Undecided.Length > 0)
        {
            var meanSize = await ReadAsync(() => MatchEnded(window, matcher, cancellationToken), cancellationToken)
                .ConfigureAwait(false);
            nextSpan = Math.Clamp(BodyBytesPerStep / meanSize, 1, nextSpan);
        }
        return window.ToResult(nextSpan);
    }

    /// <summary>Decides the rest of the window, and returns the mean size of those messages.</summary>
    private int MatchEnded(SearchWindow window, MessageMatcher matcher, CancellationToken cancellationToken)
    {
        var ended = new EndedMessages(journal, window.Undecided, matcher).Read(cancellationToken);
        if (ended.HighestDropped is { } dropped)
            window.LeaveFrom(dropped);
        var found = ended.Found.ToList();
        if (found.Count == 0)
            return 1;
        window.OnSeen(found[^1].Number, found[^1].Accepted);
        var matches = found.Where(one => one.Message is not null).Select(one => (one.Message!, one.Skew));
        window.AddHits(matches, MessageReports.OfEnded);
        return (int)found.Average(one => one.Size);
    }

    private Task<SearchWindow> NextWindowAsync(
        SearchStep step,
        MessageMatcher matcher,
        CancellationToken cancellationToken
    )
    {
        if (step.Query.State == MessageState.Dead)
            return AskRulesAsync(held => held.HighestDead(step), cancellationToken);
        if (!matcher.CanMatchEnded)
            return AskRulesAsync(held => held.Highest(step), cancellationToken);
        return ReadAsync(() => WindowOfAll(step), cancellationToken);
    }

    /// <summary>Null while old history has no key index yet. Its messages are then looked at one by one.</summary>
    private SearchWindow? WindowOfKey(SearchStep step, string key)
    {
        if (KeyIndex.Unindexed(journal) is not null)
            return null;
        var found = KeyIndex.Find(journal, key, step.Range, step.Span);
        long[] numbers = [.. found.GroupBy(RecentIndex.BucketOf).Take(MaxBucketsOfKey).SelectMany(bucket => bucket)];
        var areAllThatIsLeft = found.Length < step.Span && numbers.Length == found.Length;
        return new SearchWindow(step, numbers, end: areAllThatIsLeft ? step.Range.Lowest : numbers[^1]);
    }

    /// <summary>The next numbers, past any whose history has been deleted.</summary>
    private SearchWindow WindowOfAll(SearchStep step)
    {
        var bucket = MessageIndex.HighestBucketUpTo(journal, RecentIndex.BucketOf(step.Range.End - 1));
        var above = bucket is null ? 0 : Math.Min(step.Range.End, RecentIndex.FirstNumberIn(bucket.Value + 1));
        var end = Math.Max(step.Range.Lowest, above - step.Span);
        var count = (int)Math.Max(0, above - end);
        return new SearchWindow(step, [.. Enumerable.Range(1, count).Select(offset => above - offset)], end);
    }

    private NumberRange RangeBelow(long end, MessageQuery query)
    {
        if (MessageIndex.LowestBucket(journal) is not { } lowestBucket)
            return new NumberRange(end, end);
        var range = new NumberRange(Math.Max(1, RecentIndex.FirstNumberIn(lowestBucket)), end);
        // The key index is quicker than a binary search.
        return query.Key is null ? AcceptanceTimes.Narrow(journal, range, query) : range;
    }

    private Task<T> AskRulesAsync<T>(Func<HeldMessages, T> look, CancellationToken cancellationToken) =>
        partition.SendAsync(new SearchHeld<T>(look), cancellationToken);

    private Task<T> ReadAsync<T>(Func<T> read, CancellationToken cancellationToken) =>
        OwnThread.RunAsync(() => journal.TranslateErrors(read), cancellationToken);
}
