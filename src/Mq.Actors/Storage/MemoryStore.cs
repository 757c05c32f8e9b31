using System.Collections.Concurrent;

namespace Mq.Storage;

/// <summary>Keeps each journal's last snapshot and what follows it, and older commits as far as a fixed budget goes.</summary>
internal sealed class MemoryStore : IStore
{
    private const long Budget = 32 << 20;
    private const int CommitOverhead = 64;
    private const int Page = 256;

    private readonly ConcurrentDictionary<string, Held> _journals = [];
    private readonly ConcurrentDictionary<string, int> _partitions = [];

    public string Description => "memory";

    public bool IsExclusive => true;

    // It holds nothing from an earlier version.
    public void UpgradeFormat() { }

    public IReadOnlyList<string> Queues() => [.. _partitions.Keys];

    public int Partitions(string queue, int? ifNew) =>
        ifNew is { } count ? _partitions.GetOrAdd(queue, count) : _partitions.GetValueOrDefault(queue);

    public void Repartition(string queue, int partitions) => _partitions[queue] = partitions;

    public void Append(string journal, Commit commit) => With(journal, held =>
        {
            held.Commits.Add(commit);
            return held.Bytes += commit.Bytes.Length + CommitOverhead;
        });

    public (long First, long Last) Range(string journal) =>
        With(journal, held => held.Commits is [var first, ..] ? (first.Sequence, held.Commits[^1].Sequence) : default);

    public IReadOnlyList<Commit> Read(string journal, long first, long last) =>
        With(journal, held =>
            held.Commits.Skip(held.Commits is [var oldest, ..] ? (int)(first - oldest.Sequence) : 0)
                .Take(Page)
                .TakeWhile(c => c.Sequence <= last)
                .ToList()
        );

    // The commits themselves are all there is to compare with.
    public void Confirm(string journal, long sequence, long bytes) { }

    public long Confirmed(string journal) => Range(journal).Last;

    public long SnapshotStart(string journal) => With(journal, held => held.SnapshotStart);

    public void SaveSnapshot(string journal, long start) => With(journal, held =>
        {
            held.SnapshotStart = start;
            return held.DropWhile(commit => commit.Sequence < start && held.Bytes > Budget);
        });

    public void SaveIndex(string journal, IReadOnlyList<IndexRun> runs) => With(journal, held =>
        {
            held.Index.AddRange(runs);
            return held;
        });

    public IReadOnlyList<IndexRun> FindRuns(string journal, long bucket) =>
        With(journal, held => held.Index.FindAll(run => run.Bucket == bucket));

    public IReadOnlyList<int> Lengths(string journal, long first, long last) =>
        [.. Read(journal, first, last).Select(commit => commit.Bytes.Length)];

    public void DeleteThrough(string journal, long sequence) =>
        With(journal, held => held.DropWhile(commit => commit.Sequence <= sequence));

    public Stream Backup() =>
        throw new MqException(MqError.Conflict, "The memory store has nothing on disk to back up.");

    public void Dispose() => _journals.Clear();

    private T With<T>(string journal, Func<Held, T> use)
    {
        var held = _journals.GetOrAdd(journal, _ => new Held());
        lock (held)
            return use(held);
    }

    private sealed class Held
    {
        public List<Commit> Commits { get; } = [];
        public List<IndexRun> Index { get; } = [];
        public long Bytes { get; set; }
        public long SnapshotStart { get; set; }

        public int DropWhile(Func<Commit, bool> old)
        {
            var count = 0;
            for (; old(Commits[count]); count++)
                Bytes -= Commits[count].Bytes.Length + CommitOverhead;
            Commits.RemoveRange(0, count);
            Index.RemoveAll(run => run.Last < Commits[0].Sequence);
            return count;
        }
    }
}
