namespace Mq.Rules;

/// <summary>
/// Writes the state into the journal again, a part with each commit, while the queue runs. Replay from the first part
/// then gives the same state as replay from the start, and all before it can be deleted.
/// </summary>
internal sealed class Snapshots(Books books)
{
    private const long CheapSnapshot = 1 << 20;

    private IEnumerator<Record>? _rest;

    // What the snapshot may write ahead of further work: as much as other records have taken since it began.
    private long _credit;

    /// <summary>The weight of the journal that recovery would read beyond the last snapshot.</summary>
    public long Since { get; set; }

    /// <summary>From a snapshot's first record until its last is handed to the journal.</summary>
    public bool InProgress { get; private set; }

    /// <summary>Waiting for a snapshot's own size keeps snapshots to half the writes, and recovery proportional to the backlog.</summary>
    public bool IsDue => Since >= Math.Max(books.Queue.SnapshotBytes, books.State.SnapshotBytes);

    /// <summary>What a commit costs a recovery, in bytes: each has a price of its own.</summary>
    public static long Weigh(long bytes) => bytes + 512;

    /// <summary>Old commits wait for a snapshot to be deleted. A large backlog is not written again to free a few.</summary>
    public void BeginForCleanUp()
    {
        if (Since > Math.Max(0, books.State.SnapshotBytes - CheapSnapshot))
            Begin();
    }

    public void Begin()
    {
        if (InProgress)
            return;
        books.Output.Cut();
        InProgress = true;
        _credit = 0;
        Write(books.State.Head(books.Now));
        _rest = Carry(books.State.Numbers()).GetEnumerator();
    }

    /// <summary>
    /// Fills the next commit if that has room. While commits queue for the disk none has, so the snapshot then takes
    /// its place among them, and keeps pace with them byte for byte.
    /// </summary>
    public void Continue()
    {
        var output = books.Output;
        while (_rest is not null && (_credit > 0 || !(output.IsBacklogged || output.IsFull)))
        {
            output.MayCut();
            _rest.MoveNext();
            Write(_rest.Current);
            if (_rest.Current is not SnapshotEnded)
                continue;
            // Readers look for a snapshot's ends only at the ends of commits.
            output.Cut();
            _rest = null;
        }
    }

    /// <summary>Takes note of a commit that is handed to the journal.</summary>
    public void Count(Batch batch)
    {
        _credit += batch.Bytes - batch.SnapshotBytes;
        Since += Weigh(batch.Bytes);
        if (batch.Records[^1] is not SnapshotEnded)
            return;
        Since = 0;
        InProgress = false;
    }

    private void Write(Record record)
    {
        var bytes = books.Output.Add(record);
        books.Output.Open.SnapshotBytes += bytes;
        // What is written with no credit fills room that was free, and so is no debt for later.
        if (_credit > 0)
            _credit -= bytes;
    }

    private IEnumerable<Record> Carry(long[] numbers)
    {
        var state = books.State;
        foreach (var number in numbers)
        {
            if (state.Find(number) is { } message)
                yield return message.Carry(books.Now);
        }

        // Keys come last: only a replay that knows every message can tell which key a withdrawal releases.
        state.Keys.Expire(books.Now);
        foreach (var hash in state.Keys.Hashes())
        {
            if (state.Keys.Find(hash) is { } first)
                yield return new SnapshotDedupeKey(first.Time, hash, first.Id);
        }
        yield return new SnapshotEnded(books.Now, state.Messages.Count);
    }
}
