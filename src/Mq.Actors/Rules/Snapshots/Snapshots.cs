namespace Mq.Rules;

/// <summary>
/// Writes the whole state into the journal again, a part with each commit, while the queue runs. Replay from the first
/// part then gives the same state as replay from the start, and all before it can be deleted.
/// </summary>
internal sealed class Snapshots(
    QueueSpec queue,
    QueueState state,
    PendingCommits commits,
    RulesClock clock,
    long sinceSnapshot
)
{
    private const long CheapSnapshotBytes = 1 << 20;
    private const long ReplayCostPerCommit = 512;

    // The replay cost of the commits behind the last snapshot.
    private long _sinceSnapshot = sinceSnapshot;

    // From a snapshot's first record until its last is handed to the journal.
    private bool _inProgress;
    private IEnumerator<Record>? _unwritten;

    // What the snapshot may write ahead of further work: as many bytes as other records have taken since it began.
    private long _credit;

    /// <summary>What a commit of that size costs a recovery, counted in bytes.</summary>
    public static long ReplayCost(long bytes) => bytes + ReplayCostPerCommit;

    /// <summary>Begins a snapshot if one is due, and adds the next part of the one in progress.</summary>
    public void WriteIfDue()
    {
        if (_sinceSnapshot >= BytesBetweenSnapshots())
            Begin();
        WriteNextPart();
    }

    /// <summary>
    /// Old commits can be deleted only behind a snapshot. But a large backlog is not written again to free a few.
    /// </summary>
    public void BeginForRetention()
    {
        if (_sinceSnapshot > Math.Max(0, state.SnapshotSize - CheapSnapshotBytes))
            Begin();
    }

    /// <summary>Takes note of a commit that is handed to the journal.</summary>
    public void Count(PendingCommit commit)
    {
        _credit += commit.Bytes - commit.BytesOfSnapshot;
        _sinceSnapshot += ReplayCost(commit.Bytes);
        if (commit.Records[^1] is not SnapshotEnded)
            return;
        _sinceSnapshot = 0;
        _inProgress = false;
    }

    /// <summary>
    /// Waiting for a snapshot's own size keeps snapshots to half the writes, and recovery proportional to the backlog.
    /// Where recovery is short anyway, a longer wait keeps them to a fifth.
    /// </summary>
    private long BytesBetweenSnapshots()
    {
        var size = state.SnapshotSize;
        var relaxed = Math.Min(4 * size, queue.QuicklyReplayedBytes);
        return Math.Max(queue.MinBytesBetweenSnapshots, Math.Max(size, relaxed));
    }

    private void Begin()
    {
        if (_inProgress)
            return;
        commits.Cut();
        _inProgress = true;
        _credit = 0;
        Write(state.BeginSnapshot(clock.Now));
        foreach (var schedule in state.Schedules.ToSnapshot(state, clock.Now))
            Write(schedule);
        _unwritten = RecordsOf(state.MessageNumbers()).GetEnumerator();
    }

    /// <summary>
    /// Fills the next commit if that has room. While commits queue for the disk none has, so the snapshot then takes
    /// its place among them, and keeps pace with them byte for byte.
    /// </summary>
    private void WriteNextPart()
    {
        while (_unwritten is not null)
        {
            var hasFreeRoom = !commits.IsBacklogged && !commits.IsFull;
            if (!hasFreeRoom && _credit <= 0)
                return;
            commits.CutIfFull();
            _unwritten.MoveNext();
            Write(_unwritten.Current);
            if (_unwritten.Current is SnapshotEnded)
            {
                // Readers look for a snapshot's ends only at the ends of commits.
                commits.Cut();
                _unwritten = null;
            }
        }
    }

    private void Write(Record record)
    {
        var bytes = commits.Current.AddToSnapshot(record);
        // What is written with no credit fills room that was free, and so is no debt for later.
        if (_credit > 0)
            _credit -= bytes;
    }

    /// <summary>Lazy, so that each message is written as it stands when its turn comes.</summary>
    private IEnumerable<Record> RecordsOf(long[] messageNumbers)
    {
        foreach (var number in messageNumbers)
        {
            if (state.Find(number) is { } message)
                yield return message.ToSnapshot(clock.Now);
        }

        state.Sequences.Expire(clock.Now);
        foreach (var producer in state.Sequences.Producers())
        {
            if (state.Sequences.LastOf(producer) is { } batch)
                yield return batch;
        }

        // Keys come last: only a replay that knows every message can tell which key a withdrawal frees.
        state.Keys.Expire(clock.Now);
        foreach (var hash in state.Keys.Hashes())
        {
            if (state.Keys.Find(hash) is { } original)
                yield return new SnapshotDedupeKey(original.Time, hash, original.Id);
        }
        yield return new SnapshotEnded(clock.Now, state.Messages.Count);
    }
}
