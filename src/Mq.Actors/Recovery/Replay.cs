using Mq.Rules;
using Mq.Storage;

namespace Mq.Recovery;

/// <summary>A partition as its journal left it.</summary>
/// <param name="State">Its state.</param>
/// <param name="Last">The header of its last commit; all zeros if there is none.</param>
/// <param name="SinceSnapshot">The weight of the commits behind the last whole snapshot.</param>
internal sealed record ReplayResult(QueueState State, CommitHeader Last, long SinceSnapshot);

/// <summary>Rebuilds a state from the last snapshot on. It returns all that was confirmed, or refuses.</summary>
internal static class Replay
{
    public static ReplayResult Recover(Journal journal, long dedupeWindow, CancellationToken cancellationToken) =>
        journal.Guard(() =>
        {
            var (first, last) = journal.Store.Range(journal.Id);
            var start = journal.Store.SnapshotStart(journal.Id);
            if (journal.Store.Confirmed(journal.Id) is var confirmed && Math.Max(confirmed, start) > last)
            {
                throw new InvalidDataException(
                    $"it ends at commit {last}, but commit {Math.Max(confirmed, start)} was confirmed. If an older copy was put here on purpose, delete mq.db-marks beside it"
                );
            }
            // The pointer only saves time: without it, any snapshot that is still held will do.
            var pointed =
                start >= first
                && start > 0
                && journal.Read(start, start).Any(c => new CommitDecoder().Decode(c).Records is [SnapshotBegan, ..]);
            return Run(
                journal,
                pointed ? start : Math.Max(first, 1),
                last,
                new QueueState(dedupeWindow),
                cancellationToken
            );
        });

    private static ReplayResult Run(
        Journal journal,
        long first,
        long last,
        QueueState state,
        CancellationToken cancellationToken
    )
    {
        var (decoder, index, header, since) = (new CommitDecoder(), new RecentIndex(), default(CommitHeader), 0L);
        var (begun, whole) = (first == 1, first == 1);
        foreach (var commit in journal.Read(first, last))
        {
            cancellationToken.ThrowIfCancellationRequested();
            (header, var records) = decoder.Decode(commit);
            index.Add(commit.Sequence, records);
            since += Snapshots.ReplayCost(commit.Bytes.Length);
            if (!begun && records is [SnapshotBegan head, ..])
            {
                state.Restore(head);
                begun = true;
            }
            if (!begun)
                continue;
            records.ForEach(state.Apply);
            if (records is not [.., SnapshotEnded end])
                continue;
            if (end.Messages != state.Messages.Count)
                throw new InvalidDataException(
                    $"the snapshot ending in commit {commit.Sequence} has {state.Messages.Count} of {end.Messages} messages"
                );
            (whole, since) = (true, 0);
        }
        if (!whole)
            throw new InvalidDataException($"the commits before {first} are gone, and no whole snapshot follows");
        journal.Index = index;
        journal.Reach(last);
        return new ReplayResult(state, header, since);
    }
}
