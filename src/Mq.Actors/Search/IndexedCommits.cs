using Mq.Storage;

namespace Mq.Search;

/// <summary>The commits that may mention the messages of some buckets, in order and once each.</summary>
internal static class IndexedCommits
{
    /// <param name="journal">The partition's commits.</param>
    /// <param name="buckets">The buckets. They are read before the first commit is returned.</param>
    /// <param name="isStillWanted">Lets the reader drop a bucket of which it has learnt enough.</param>
    /// <param name="buffer">Where to read the commits to, if they are many.</param>
    public static IEnumerable<Commit> Of(
        Journal journal,
        IEnumerable<long> buckets,
        Func<long, bool> isStillWanted,
        PageBuffer? buffer = null
    )
    {
        foreach (var runs in Overlapping(MessageIndex.RunsOf(journal, buckets)))
        {
            if (!runs.Exists(run => isStillWanted(run.Bucket)))
                continue;
            // One read for all of them, since the store reads a page ahead.
            foreach (var commit in journal.Read(runs[0].First, runs.Max(run => run.Last), buffer))
            {
                yield return commit;
                if (!runs.Exists(run => run.Last > commit.Sequence && isStillWanted(run.Bucket)))
                    break;
            }
        }
    }

    /// <summary>
    /// Divides runs, which are sorted by their first commits, where there is a gap between their commits.
    /// </summary>
    private static IEnumerable<List<IndexRun>> Overlapping(List<IndexRun> runs)
    {
        var together = new List<IndexRun>();
        var last = 0L;
        foreach (var run in runs)
        {
            if (together.Count > 0 && run.First > last + 1)
            {
                yield return together;
                together = [];
            }
            together.Add(run);
            last = Math.Max(last, run.Last);
        }
        if (together.Count > 0)
            yield return together;
    }
}
