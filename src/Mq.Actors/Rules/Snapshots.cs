namespace Mq.Rules;

/// <summary>
/// Writes the ledger into the journal again, a part with each commit, while the queue runs. Replay from the first part
/// then gives the same state as replay from the start, and all before it can be deleted.
/// </summary>
internal sealed class Snapshots(Books books)
{
    private const int MessageOverhead = 64;
    private const int KeyBytes = 24;

    private IEnumerator<(Record, int)>? _rest;

    /// <summary>The weight of the journal that recovery would read beyond the last snapshot.</summary>
    public long Since { get; set; }

    public bool InProgress => _rest is not null;

    /// <summary>Waiting for a snapshot's own size keeps snapshots to half the writes, and recovery proportional to the backlog.</summary>
    public bool IsDue => Since >= Math.Max(books.Queue.SnapshotBytes, Size);

    private long Size => books.Ledger.PendingBytes + books.Ledger.DeadBytes
        + ((long)books.Ledger.Messages.Count * MessageOverhead) + ((long)books.Ledger.Keys.Count * KeyBytes);

    /// <summary>What a commit costs a recovery, in bytes: each has a price of its own.</summary>
    public static long Weigh(long bytes) => bytes + 512;

    /// <summary>Old commits wait for a snapshot to be deleted. A large backlog is not written again to free a few.</summary>
    public void BeginForCleanUp()
    {
        if (Since > Size / 4)
            Begin();
    }

    public void Begin()
    {
        if (InProgress)
            return;
        books.Output.Cut();
        books.Output.Add(books.Ledger.Head(books.Now), 0);
        _rest = Carry(books.Ledger.Numbers()).GetEnumerator();
    }

    /// <summary>Fills the open commit.</summary>
    public void Continue()
    {
        while (_rest is not null && !books.Output.IsFull)
        {
            _rest.MoveNext();
            books.Output.Add(_rest.Current.Item1, _rest.Current.Item2);
            if (_rest.Current.Item1 is not SnapshotEnded)
                continue;
            // Readers look for a snapshot's ends only at the ends of commits.
            books.Output.Cut();
            _rest = null;
        }
    }

    private IEnumerable<(Record, int)> Carry(long[] numbers)
    {
        var ledger = books.Ledger;
        foreach (var number in numbers)
        {
            if (ledger.Find(number) is { } message)
                yield return (message.Carry(books.Now), message.Size + MessageOverhead + TextOf(message));
        }

        // Keys come last: only a replay that knows every message can tell which key a withdrawal releases.
        ledger.Keys.Expire(books.Now);
        foreach (var hash in ledger.Keys.Hashes())
        {
            if (ledger.Keys.Find(hash) is { } first)
                yield return (new KeyCarried(first.Time, hash, first.Id), KeyBytes);
        }
        yield return (new SnapshotEnded(books.Now, ledger.Messages.Count), 0);
    }

    private static int TextOf(StoredMessage message) => History.OldestFirst(message.History)
        .Sum(record => 16 + (2 * ((record as AttemptFailed)?.Error.Length ?? (record as DeliverySucceeded)?.Result?.Length ?? 0)));
}
