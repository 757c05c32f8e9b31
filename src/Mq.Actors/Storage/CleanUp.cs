namespace Mq.Storage;

/// <summary>Deletes commits that are older than the audit log is kept, and that a snapshot has made needless.</summary>
internal static class CleanUp
{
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
