using Mq.Audit;
using Mq.Rules;
using Mq.Storage;

namespace Mq.Retention;

/// <summary>
/// Deletes the commits before a snapshot that is itself older than the audit log is kept. A message that has ended since
/// is then still whole: it was accepted after that snapshot began, or else carried by it, with its history.
/// </summary>
/// <param name="journal">One partition's commits.</param>
/// <param name="gate">Keeps deletions apart from commits.</param>
/// <param name="exported">If the audit log is being copied elsewhere: gives the position that the copy has reached.</param>
internal sealed class JournalCleanUp(Journal journal, WriteGate gate, Func<string?>? exported)
{
    private const int RunsAtOnce = 1000;

    // Commits wait while others are deleted, so one turn at the gate deletes only about this much.
    private const long LeastBytesAtOnce = 4 << 20;

    // What deleting a commit costs, apart from its bytes.
    private const int BytesForEachCommit = 16 << 10;

    // Many journals share the gate, so under load a turn must delete more than its journal wrote while it waited.
    private const int CatchUpFactor = 3;

    private readonly CommitDecoder _decoder = new();

    // The search for old snapshots reads each commit once.
    private long _nextToRead = 1;
    private long _unfinishedSnapshot;
    private long _oldSnapshot;

    /// <summary>Makes recovery start at a snapshot. Recovery then rebuilds no index of what is before it, so that is saved first.</summary>
    public static async Task SaveSnapshotAsync(Journal journal, RecentIndex index, WriteGate gate, long start)
    {
        foreach (var runs in index.All().Chunk(RunsAtOnce))
        {
            await gate.RunChoreAsync(() => journal.Store.SaveIndex(journal.Id, runs)).ConfigureAwait(false);
            index.Forget(runs);
        }
        await gate.RunChoreAsync(() => journal.Store.SaveSnapshot(journal.Id, start)).ConfigureAwait(false);
    }

    /// <summary>Whether commits from the last snapshot on are older than that, and so wait for a newer one.</summary>
    public bool HasCommitsBefore(long time) => FirstAfter(time) > Math.Max(journal.Store.SnapshotStart(journal.Id), 1);

    public async Task DeleteBeforeAsync(long cutoff, CancellationToken cancellationToken)
    {
        var first = journal.Store.Range(journal.Id).First;
        var recoveryStart = journal.Store.SnapshotStart(journal.Id);
        if (first >= recoveryStart)
            return;
        FindSnapshotsBefore(FirstAfter(cutoff), cancellationToken);
        var through = Math.Min(_oldSnapshot, recoveryStart) - 1;
        if (exported is not null && first <= through)
            through = AuditReader.FirstUnread(journal, exported(), through) - 1;

        var bytes = LeastBytesAtOnce;
        while (first <= through && !cancellationToken.IsCancellationRequested)
        {
            var before = journal.End().Last;
            var end = EndOfStretch(first, through, bytes);
            await gate.RunChoreAsync(() => journal.Store.DeleteThrough(journal.Id, end)).ConfigureAwait(false);
            first = end + 1;
            var writtenMeanwhile = journal.Store.Lengths(journal.Id, before + 1, journal.End().Last).Sum(CostOf);
            bytes = Math.Max(LeastBytesAtOnce, CatchUpFactor * writtenMeanwhile);
        }
    }

    private static long CostOf(int length) => (long)length + BytesForEachCommit;

    /// <summary>The last commit of a stretch that has about so many bytes, and at least one commit.</summary>
    private long EndOfStretch(long first, long last, long bytes)
    {
        var count = 0;
        foreach (var length in journal.Store.Lengths(journal.Id, first, last).TakeWhile(_ => bytes > 0))
        {
            bytes -= CostOf(length);
            count++;
        }
        return first + Math.Max(count, 1) - 1;
    }

    private long FirstAfter(long time)
    {
        var (first, last) = journal.Store.Range(journal.Id);
        return journal.Search(first, last, header => header.Time > time);
    }

    private void FindSnapshotsBefore(long end, CancellationToken cancellationToken)
    {
        foreach (
            var commit in journal.Read(_nextToRead, end - 1).TakeWhile(_ => !cancellationToken.IsCancellationRequested)
        )
        {
            if (commit.Bytes.ElementAtOrDefault(CommitHeader.Size) == (byte)RecordKind.SnapshotBegan)
                _unfinishedSnapshot = commit.Sequence;
            // One that a stop cut short never ends, and does not count.
            if (_unfinishedSnapshot != 0 && _decoder.Decode(commit).Records is [.., SnapshotEnded])
            {
                _oldSnapshot = _unfinishedSnapshot;
                _unfinishedSnapshot = 0;
            }
            _nextToRead = commit.Sequence + 1;
        }
    }
}
