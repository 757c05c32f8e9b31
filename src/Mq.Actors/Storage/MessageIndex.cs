namespace Mq.Storage;

/// <summary>
/// Reads a journal's message index. The recent part is always asked before the store, because runs move from there to
/// the store and never the other way.
/// </summary>
internal static class MessageIndex
{
    /// <summary>The runs of these buckets, by their first commits.</summary>
    public static List<IndexRun> RunsOf(Journal journal, IEnumerable<long> buckets)
    {
        var ascending = buckets.Order().ToList();
        var runs = ascending.SelectMany(journal.Index.Find).ToList();
        foreach (var (first, last) in Consecutive(ascending))
            runs.AddRange(journal.Store.FindRuns(journal.Id, first, last));
        runs.Sort((one, other) => one.First.CompareTo(other.First));
        return runs;
    }

    /// <summary>The lowest bucket that any commit mentions.</summary>
    public static long? LowestBucket(Journal journal)
    {
        var recent = journal.Index.Buckets().Min(bucket => (long?)bucket);
        return new[] { recent, journal.Store.LowestBucket(journal.Id) }.Min();
    }

    /// <summary>The highest bucket up to and including this one that any commit mentions.</summary>
    public static long? HighestBucketUpTo(Journal journal, long limit)
    {
        var recent = journal.Index.Buckets().Where(bucket => bucket <= limit).Max(bucket => (long?)bucket);
        return new[] { recent, journal.Store.HighestBucketUpTo(journal.Id, limit) }.Max();
    }

    private static IEnumerable<(long First, long Last)> Consecutive(List<long> ascending)
    {
        var start = 0;
        for (var i = 0; i < ascending.Count; i++)
        {
            var isLast = i == ascending.Count - 1 || ascending[i + 1] != ascending[i] + 1;
            if (!isLast)
                continue;
            yield return (ascending[start], ascending[i]);
            start = i + 1;
        }
    }
}
