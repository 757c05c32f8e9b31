using Mq.Recovery;
using Mq.Retention;
using Mq.Rules;
using Mq.Storage;

namespace Mq.Tests.Simulation;

/// <summary>
/// The simulation's journal: the real format and recovery over a memory store, and a copy that is never cleaned up.
/// </summary>
internal sealed class Disk(long dedupeWindow) : IDisposable
{
    private readonly MemoryStore _store = new();
    private readonly List<Commit> _everything = [];
    private readonly CommitEncoder _encoder = new();
    private CommitHeader _last;
    private long _begun;
    private long _whole;

    public Journal Journal => field ??= new Journal(_store, "q", 0);

    public bool IsCleaned { get; private set; }

    /// <summary>The bytes of all commits so far.</summary>
    public long Written { get; private set; }

    /// <summary>The bytes that a recovery would read, and that clean-up must therefore keep.</summary>
    public long Needed => _everything.Skip((int)Math.Max(0, _whole - 1)).Sum(commit => (long)commit.Bytes.Count);

    /// <summary>Returns the records as they are read back.</summary>
    public List<Rules.Record> Append(PendingCommit batch, long now)
    {
        Assert.DoesNotContain(batch.Records.Skip(1), record => record is SnapshotBegan);
        Assert.DoesNotContain(batch.Records.SkipLast(1), record => record is SnapshotEnded);
        var commit = _encoder.Encode(_last = _last.Next(now, 0), batch.Records, batch.Bytes);
        // Beside its records, a commit names its consumers and plans.
        Assert.InRange(commit.Bytes.Count, batch.Bytes / 5, batch.Bytes + 2000 + (40 * batch.Records.Count));
        Written += commit.Bytes.Count;
        _store.Append(Journal.Id, commit);
        _everything.Add(commit);
        Journal.Index.Add(commit.Sequence, batch.Records);
        _begun = batch.Records[0] is SnapshotBegan ? commit.Sequence : _begun;
        _whole = batch.Records[^1] is SnapshotEnded ? _begun : _whole;
        return new CommitDecoder().Decode(commit).Records;
    }

    public void Housekeep(bool delete)
    {
        if (_whole == 0)
            return;
        using var gate = new WriteGate();
        Assert.True(JournalCleanUp.SaveSnapshotAsync(Journal, Journal.Index, gate, _whole).IsCompletedSuccessfully);
        if (delete)
            _store.DeleteThrough(Journal.Id, _whole - 1);
        IsCleaned |= delete;
    }

    /// <summary>Recovers from the last snapshot, and checks that against a replay of everything.</summary>
    public ReplayResult Recover(long now)
    {
        var (full, decoder) = (new QueueState(dedupeWindow), new CommitDecoder());
        _everything.ForEach(commit => decoder.Decode(commit).Records.ForEach(full.Apply));
        var recovered = Replay.Recover(Journal, dedupeWindow, default);
        Assert.Equal(Fingerprint(full, now), Fingerprint(recovered.State, now));
        return recovered;
    }

    public static List<string> Fingerprint(QueueState state, long now)
    {
        state.Keys.Expire(now);
        state.Sequences.Expire(now);
        var encoder = new CommitEncoder();
        IEnumerable<Rules.Record> records =
        [
            state.BeginSnapshot(now),
            .. state.Schedules.ToSnapshot(state, now),
            .. state.MessageNumbers().Select(number => state.Find(number)!.ToSnapshot(now)),
            .. state.Sequences.Producers().Order().Select(producer => state.Sequences.LastOf(producer)!),
        ];
        return
        [
            $"{state.Pending} {state.PendingBytes} {state.Dead} {state.DeadBytes} {state.SnapshotSize}",
            .. records.Select(record => Convert.ToHexString(encoder.Encode(default, [record], 0).Bytes)),
            .. state.Keys.Hashes().Order().Select(hash => $"{hash} {state.Keys.Find(hash)}"),
        ];
    }

    public void Dispose() => _store.Dispose();
}
