using Mq.Rules;
using Mq.Storage;

namespace Mq.Search;

/// <summary>
/// Narrows a search to the numbers that were accepted in its span of time. Messages are numbered as they are accepted,
/// so a binary search finds them.
/// </summary>
internal static class AcceptanceTimes
{
    // The time of day can be adjusted a little between two messages.
    private const long Margin = 2 * Micros.Second;

    public static NumberRange Narrow(Journal journal, NumberRange range, MessageQuery query)
    {
        if (query.Since is { } since)
        {
            var before = Bracket(journal, range, Micros.Of(since) - Margin).Before;
            var lowestBucket = MessageIndex.HighestBucketUpTo(journal, before) ?? before;
            range = range with { Lowest = Math.Max(range.Lowest, RecentIndex.FirstNumberIn(lowestBucket)) };
        }
        if (query.Until is { } until)
        {
            var after = Bracket(journal, range, Micros.Of(until) + Margin).After;
            range = range with { End = Math.Min(range.End, RecentIndex.FirstNumberIn(after + 1)) };
        }
        return range;
    }

    /// <summary>Two buckets, as close as can be told, between which the messages pass that time.</summary>
    private static (long Before, long After) Bracket(Journal journal, NumberRange range, long time)
    {
        var before = RecentIndex.BucketOf(range.Lowest);
        var after = RecentIndex.BucketOf(range.End);
        while (after - before > 1)
        {
            var middle = before + ((after - before) / 2);
            if (MessageIndex.HighestBucketUpTo(journal, middle) is not { } bucket)
                break;
            if (AnyAcceptanceIn(journal, bucket) is not { } accepted)
                break;
            if (accepted < time)
                before = middle;
            else
                after = bucket;
        }
        return (before, after);
    }

    /// <summary>
    /// The time of day at which one of the bucket's messages was accepted, or null if none is held whole.
    /// </summary>
    private static long? AnyAcceptanceIn(Journal journal, long bucket)
    {
        var decoder = new CommitDecoder();
        foreach (var commit in IndexedCommits.Of(journal, [bucket], isStillWanted: _ => true))
        {
            var (header, records) = decoder.Decode(commit);
            foreach (var record in records)
            {
                if (record.Acceptance() is { } accepted && RecentIndex.BucketOf(accepted.Id.Number) == bucket)
                    return accepted.Time + header.Skew;
            }
        }
        return null;
    }
}
