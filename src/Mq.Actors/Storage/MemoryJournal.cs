namespace Mq.Storage;

/// <summary>
/// One journal of a <see cref="MemoryStore"/>. It keeps the last snapshot and what follows it, and as many older
/// commits as fit a fixed budget.
/// </summary>
internal sealed class MemoryJournal
{
    private const long BudgetBytes = 32 << 20;
    private const int CommitOverheadBytes = 64;
    private const int PageCommits = 256;

    private readonly Lock _lock = new();
    private readonly List<Commit> _commits = [];
    private readonly List<IndexRun> _index = [];
    private readonly List<KeyShard> _keys = [];
    private long _bytes;
    private long _snapshotStart;

    public void Append(Commit commit)
    {
        lock (_lock)
        {
            _commits.Add(commit);
            _bytes += SizeOf(commit);
        }
    }

    public (long First, long Last) Range()
    {
        lock (_lock)
            return _commits.Count == 0 ? (0, 0) : (_commits[0].Sequence, _commits[^1].Sequence);
    }

    public List<Commit> Read(long first, long last)
    {
        lock (_lock)
        {
            var earlier = _commits.Count == 0 ? 0 : (int)(first - _commits[0].Sequence);
            return [.. _commits.Skip(earlier).Take(PageCommits).TakeWhile(commit => commit.Sequence <= last)];
        }
    }

    public long SnapshotStart()
    {
        lock (_lock)
            return _snapshotStart;
    }

    public void SaveSnapshot(long start)
    {
        lock (_lock)
        {
            _snapshotStart = start;
            DeleteOldestWhile(commit => commit.Sequence < start && _bytes > BudgetBytes);
        }
    }

    public void SaveIndex(IReadOnlyList<IndexRun> runs)
    {
        lock (_lock)
            _index.AddRange(runs);
    }

    public List<IndexRun> FindRuns(long firstBucket, long lastBucket)
    {
        lock (_lock)
            return _index.FindAll(run => run.Bucket >= firstBucket && run.Bucket <= lastBucket);
    }

    public void SaveKeys(IReadOnlyList<KeyShard> shards)
    {
        lock (_lock)
            _keys.AddRange(shards);
    }

    public List<KeyShard> FindKeys(int shard)
    {
        lock (_lock)
            return _keys.FindAll(one => one.Shard == shard);
    }

    public void DeleteThrough(long sequence)
    {
        lock (_lock)
            DeleteOldestWhile(commit => commit.Sequence <= sequence);
    }

    private static int SizeOf(Commit commit) => commit.Bytes.Count + CommitOverheadBytes;

    // Nothing from the last snapshot on is ever deleted, so at least one commit stays.
    private void DeleteOldestWhile(Func<Commit, bool> shouldDelete)
    {
        var count = 0;
        while (shouldDelete(_commits[count]))
        {
            _bytes -= SizeOf(_commits[count]);
            count++;
        }
        _commits.RemoveRange(0, count);
        _index.RemoveAll(run => run.Last < _commits[0].Sequence);
        _keys.RemoveAll(shard => shard.LastCommit < _commits[0].Sequence);
    }
}
