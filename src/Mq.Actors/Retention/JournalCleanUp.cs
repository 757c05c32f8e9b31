using Mq.Audit;
using Mq.Rules;
using Mq.Storage;

namespace Mq.Retention;

/// <summary>
/// Deletes the commits before a snapshot that is itself past the audit log's retention. A message that has ended since
/// can still be read whole: it was accepted after that snapshot began, or else the snapshot holds it with its history.
/// </summary>
/// <param name="journal">One partition's commits.</param>
/// <param name="gate">Keeps deletions apart from commits.</param>
/// <param name="exportedPosition">If the audit log is being exported: gives the position that is reached.</param>
internal sealed class JournalCleanUp(Journal journal, WriteGate gate, Func<string?>? exportedPosition)
{
    private const int IndexRunsPerTurn = 1000;

    // New commits wait while old ones are deleted, so one turn at the gate deletes only about this much.
    private const long MinBytesPerTurn = 4 << 20;

    // What deleting a commit costs, apart from its bytes.
    private const int CommitOverheadBytes = 16 << 10;

    // Many journals share the gate, so under load a turn must delete more than its journal wrote while it waited.
    private const int CatchUpFactor = 3;

    private readonly CommitDecoder _decoder = new();

    // The search for expired snapshots keeps its place, so that it reads each commit once.
    private long _nextToRead = 1;
    private long _unfinishedSnapshotStart;
    private long _expiredSnapshotStart;

    /// <summary>
    /// Makes recovery start at a snapshot. Recovery then rebuilds no index of earlier commits, so that is saved first.
    /// </summary>
    public static async Task SaveSnapshotAsync(Journal journal, RecentIndex index, WriteGate gate, long start)
    {
        foreach (var runs in index.All().Chunk(IndexRunsPerTurn))
        {
            await gate.RunMaintenanceAsync(() => journal.Store.SaveIndex(journal.Id, runs)).ConfigureAwait(false);
            index.Forget(runs);
        }
        foreach (var block in index.Keys.Seal())
        {
            await SaveKeysAsync(journal, block, gate).ConfigureAwait(false);
            index.Keys.Forget(block);
        }
        await gate.RunMaintenanceAsync(() => journal.Store.SaveSnapshot(journal.Id, start)).ConfigureAwait(false);
    }

    public static Task SaveKeysAsync(Journal journal, KeyBlock block, WriteGate gate)
    {
        var shards = block.ToShards();
        return gate.RunMaintenanceAsync(() => journal.Store.SaveKeys(journal.Id, shards));
    }

    /// <summary>
    /// Whether any commit from the last snapshot on is older than that time. Only a newer snapshot lets it be deleted.
    /// </summary>
    public bool HasCommitsBefore(long time)
    {
        var firstNewer = FirstCommitAfter(time);
        var recoveryStart = Math.Max(journal.Store.SnapshotStart(journal.Id), 1);
        return firstNewer > recoveryStart;
    }

    public async Task DeleteBeforeAsync(long cutoff, CancellationToken cancellationToken)
    {
        var first = journal.Store.Range(journal.Id).First;
        var recoveryStart = journal.Store.SnapshotStart(journal.Id);
        if (first >= recoveryStart)
            return;
        FindSnapshotsBefore(FirstCommitAfter(cutoff), cancellationToken);
        var last = Math.Min(_expiredSnapshotStart, recoveryStart) - 1;
        if (exportedPosition is not null && first <= last)
            last = AuditReader.FirstUnread(journal, exportedPosition(), last) - 1;
        await DeleteInTurnsAsync(first, last, cancellationToken).ConfigureAwait(false);
    }

    private static long CostOf(int commitLength) => (long)commitLength + CommitOverheadBytes;

    private async Task DeleteInTurnsAsync(long first, long last, CancellationToken cancellationToken)
    {
        var budget = MinBytesPerTurn;
        while (first <= last && !cancellationToken.IsCancellationRequested)
        {
            var tailBefore = journal.Tail().Last;
            var through = LastCommitWithin(budget, first, last);
            await gate.RunMaintenanceAsync(() => journal.Store.DeleteThrough(journal.Id, through))
                .ConfigureAwait(false);
            first = through + 1;
            var writtenMeanwhile = journal.Store.CommitLengths(journal.Id, tailBefore + 1, journal.Tail().Last);
            budget = Math.Max(MinBytesPerTurn, CatchUpFactor * writtenMeanwhile.Sum(CostOf));
        }
    }

    /// <summary>The last commit that a turn with this budget deletes. It deletes at least one.</summary>
    private long LastCommitWithin(long budget, long first, long last)
    {
        var count = 0;
        foreach (var length in journal.Store.CommitLengths(journal.Id, first, last))
        {
            if (budget <= 0)
                break;
            budget -= CostOf(length);
            count++;
        }
        return first + Math.Max(count, 1) - 1;
    }

    private long FirstCommitAfter(long time)
    {
        var (first, last) = journal.Store.Range(journal.Id);
        return journal.BinarySearch(first, last, header => header.Time > time);
    }

    private void FindSnapshotsBefore(long end, CancellationToken cancellationToken)
    {
        foreach (var commit in journal.Read(_nextToRead, end - 1))
        {
            if (cancellationToken.IsCancellationRequested)
                return;
            if (BeginsSnapshot(commit))
                _unfinishedSnapshotStart = commit.Sequence;
            // A snapshot that a stop cut short never ends, and does not count.
            if (_unfinishedSnapshotStart != 0 && EndsSnapshot(commit))
            {
                _expiredSnapshotStart = _unfinishedSnapshotStart;
                _unfinishedSnapshotStart = 0;
            }
            _nextToRead = commit.Sequence + 1;
        }
    }

    // The first byte after the header is the first record's kind, so this needs no decoding.
    private static bool BeginsSnapshot(Commit commit) =>
        (RecordKind)commit.Bytes.ElementAtOrDefault(CommitHeader.Size)
            is RecordKind.SnapshotBegan
                or RecordKind.SnapshotBeganWithSourceTotals;

    private bool EndsSnapshot(Commit commit) => _decoder.Decode(commit).Records.LastOrDefault() is SnapshotEnded;
}
