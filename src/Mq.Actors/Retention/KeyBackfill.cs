using Mq.Storage;

namespace Mq.Retention;

/// <summary>
/// Indexes the keys of commits that were written without a key index. It goes from the newest to the oldest, so that
/// what is indexed is always one range, and a restart can go on from its lower end.
/// </summary>
internal static class KeyBackfill
{
    private const long BytesPerBlock = 4 << 20;

    // The store gives at least so many lengths at a time.
    private const int MaxCommitsPerBlock = 4096;

    public static async Task RunAsync(Journal journal, WriteGate gate, CancellationToken cancellationToken)
    {
        while (KeyIndex.Unindexed(journal) is var (oldest, last))
        {
            var first = FirstCommitOfBlock(journal, oldest, last);
            var block = await OwnThread
                .RunAsync(() => Read(journal, first, last, cancellationToken), cancellationToken)
                .ConfigureAwait(false);
            await JournalCleanUp.SaveKeysAsync(journal, block, gate).ConfigureAwait(false);
        }
    }

    private static long FirstCommitOfBlock(Journal journal, long oldest, long last)
    {
        var lengths = journal.Store.CommitLengths(journal.Id, Math.Max(oldest, last - MaxCommitsPerBlock + 1), last);
        var commits = 0;
        var bytes = 0L;
        while (commits < lengths.Count && bytes < BytesPerBlock)
        {
            commits++;
            bytes += lengths[^commits];
        }
        return last - Math.Max(commits, 1) + 1;
    }

    private static KeyBlock Read(Journal journal, long first, long last, CancellationToken cancellationToken)
    {
        var decoder = new CommitDecoder();
        var entries = new List<KeyEntry>();
        using var buffer = PageBuffer.Borrow();
        foreach (var commit in journal.Read(first, last, buffer))
        {
            cancellationToken.ThrowIfCancellationRequested();
            KeyEntry.Collect(decoder.Decode(commit).Records, entries);
        }
        return new KeyBlock(first, last, [.. entries]);
    }
}
