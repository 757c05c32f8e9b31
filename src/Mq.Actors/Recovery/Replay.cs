using Mq.Rules;
using Mq.Storage;

namespace Mq.Recovery;

/// <summary>A partition as its journal left it.</summary>
/// <param name="State">Its state.</param>
/// <param name="Last">The header of its last commit; all zeros if there is none.</param>
/// <param name="SinceSnapshot">The weight of the commits after the last whole snapshot.</param>
internal sealed record ReplayResult(QueueState State, CommitHeader Last, long SinceSnapshot);

/// <summary>Rebuilds a state from the last snapshot on. It returns all that was confirmed, or refuses.</summary>
internal static class Replay
{
    private const int FewestCommitsForBuffer = 256;

    public static ReplayResult Recover(Journal journal, long dedupeWindow, CancellationToken cancellationToken) =>
        journal.TranslateErrors(() =>
        {
            var (first, last) = FindRange(journal);
            return ApplyCommits(journal, first, last, new QueueState(dedupeWindow), cancellationToken);
        });

    /// <summary>Recovers a partition only to look at it, so its de-duplication keys need not be kept.</summary>
    public static ReplayResult Inspect(
        IStore store,
        string queue,
        int partition,
        CancellationToken cancellationToken
    ) => Recover(new Journal(store, queue, partition), dedupeWindow: 1, cancellationToken);

    /// <summary>The commits to replay. It refuses a journal that has lost its end.</summary>
    private static (long First, long Last) FindRange(Journal journal)
    {
        var (oldest, last) = journal.Store.Range(journal.Id);
        var snapshotStart = journal.Store.SnapshotStart(journal.Id);
        var confirmed = Math.Max(journal.Store.LastConfirmed(journal.Id), snapshotStart);
        if (confirmed > last)
        {
            throw new InvalidDataException(
                $"it ends at commit {last}, but commit {confirmed} was confirmed. "
                    + "If an older copy was put here on purpose, delete mq.db-marks beside it"
            );
        }
        // The saved start only saves time. Without it, any snapshot that is still held will do.
        var isStartUsable = snapshotStart > 0 && snapshotStart >= oldest && BeginsSnapshot(journal, snapshotStart);
        var first = isStartUsable ? snapshotStart : Math.Max(oldest, 1);
        return (first, last);
    }

    private static bool BeginsSnapshot(Journal journal, long sequence)
    {
        var commit = journal.Read(sequence, sequence).FirstOrDefault();
        return commit is not null && new CommitDecoder().Decode(commit).Records.FirstOrDefault() is SnapshotBegan;
    }

    private static ReplayResult ApplyCommits(
        Journal journal,
        long first,
        long last,
        QueueState state,
        CancellationToken cancellationToken
    )
    {
        var decoder = new CommitDecoder();
        // Many partitions recover at once, and most have too little to be worth a buffer.
        using var buffer = last - first >= FewestCommitsForBuffer ? PageBuffer.Borrow() : null;
        var index = new RecentIndex();
        var lastHeader = default(CommitHeader);
        var costSinceSnapshot = 0L;

        // From the very first commit, no snapshot is needed. Otherwise the state starts where a snapshot begins, and
        // is complete once one has ended.
        var hasStarted = first == 1;
        var isComplete = first == 1;
        foreach (var commit in journal.Read(first, last, buffer))
        {
            cancellationToken.ThrowIfCancellationRequested();
            var (header, records) = decoder.Decode(commit);
            lastHeader = header;
            index.Add(commit.Sequence, records);
            costSinceSnapshot += Snapshots.ReplayCost(commit.Bytes.Count);
            if (!hasStarted)
            {
                if (records.FirstOrDefault() is not SnapshotBegan began)
                    continue;
                state.Restore(began);
                hasStarted = true;
            }
            foreach (var record in records)
                state.Apply(record);
            if (records.LastOrDefault() is SnapshotEnded ended)
            {
                RequireAllMessages(state, ended, commit.Sequence);
                isComplete = true;
                costSinceSnapshot = 0;
            }
        }
        if (!isComplete)
            throw new InvalidDataException($"the commits before {first} are gone, and no whole snapshot follows");
        journal.Index = index;
        journal.OnRecovered(last);
        return new ReplayResult(state, lastHeader, costSinceSnapshot);
    }

    private static void RequireAllMessages(QueueState state, SnapshotEnded ended, long sequence)
    {
        if (ended.Messages != state.Messages.Count)
        {
            throw new InvalidDataException(
                $"the snapshot ending in commit {sequence} has {state.Messages.Count} of {ended.Messages} messages"
            );
        }
    }
}
