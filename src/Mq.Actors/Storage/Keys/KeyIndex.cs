using Mq.Rules;

namespace Mq.Storage;

/// <summary>Looks a key up in a journal's key index, both in what is saved and in what is recent.</summary>
internal static class KeyIndex
{
    /// <summary>
    /// The commits that are held and not yet indexed, such as those of format 1. Null if there are none.
    /// </summary>
    public static (long First, long Last)? Unindexed(Journal journal)
    {
        var firstRecent = journal.Index.Keys.FirstCommit;
        if (firstRecent == 1)
            return null;
        var firstIndexed = Math.Min(firstRecent, journal.Store.FirstCommitOfKeys(journal.Id) ?? long.MaxValue);
        var oldest = journal.Store.Range(journal.Id).First;
        return firstIndexed <= oldest ? null : (oldest, firstIndexed - 1);
    }

    /// <summary>
    /// The highest numbers in the range of messages that may have the key, with the highest first. Another key can have
    /// the same hash, so the caller checks each.
    /// </summary>
    public static long[] Find(Journal journal, string key, NumberRange range, int max)
    {
        var hash = KeyEntry.HashOf(key);
        var found = new SortedSet<long>();

        // What is recent is asked first, because blocks move from there to the store and never the other way.
        foreach (var block in journal.Index.Keys.Blocks().Reverse())
            KeepHighest(block.NumbersOf(hash));

        var beforeCommit = long.MaxValue;
        while (journal.Store.FindKeys(journal.Id, KeyShard.ShardOf(hash), beforeCommit, range) is { Count: > 0 } page)
        {
            foreach (var shard in page)
                KeepHighest(shard.NumbersOf(hash));
            beforeCommit = page[^1].LastCommit;
        }
        return [.. found.Reverse()];

        // Once there are enough, the range narrows, and the store leaves out the older blocks.
        void KeepHighest(IEnumerable<long> numbers)
        {
            foreach (var number in numbers)
            {
                if (!range.Contains(number) || !found.Add(number))
                    continue;
                if (found.Count > max)
                    found.Remove(found.Min);
                if (found.Count == max)
                    range = range with { Lowest = found.Min + 1 };
            }
        }
    }
}
