namespace Mq.Storage;

/// <summary>Deletes commits that are older than the audit log is kept, and that a snapshot has made needless.</summary>
internal static class CleanUp
{
    private const int RunsAtOnce = 1000;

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

    /// <summary>Returns whether more would go if there were a newer snapshot.</summary>
    public static async Task<bool> RunAsync(Journal journal, WriteGate gate, long cutoff, CancellationToken cancellationToken)
    {
        var (first, last) = journal.Store.Range(journal.Id);
        var snapshot = journal.Store.SnapshotStart(journal.Id);
        var young = journal.Search(first, last, header => header.Time > cutoff);
        var through = Math.Min(young, snapshot) - 1;

        // A page at a time, so that commits are never kept waiting for long.
        while (first <= through && !cancellationToken.IsCancellationRequested && journal.Store.Read(journal.Id, first, through) is [.., var end])
        {
            await gate.RunChoreAsync(() => journal.Store.DeleteThrough(journal.Id, end.Sequence)).ConfigureAwait(false);
            first = end.Sequence + 1;
        }
        return young > Math.Max(snapshot, 1);
    }
}
