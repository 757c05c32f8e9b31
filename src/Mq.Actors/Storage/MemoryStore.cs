using System.Collections.Concurrent;
using Mq.Rules;

namespace Mq.Storage;

/// <summary>A store that keeps nothing on disk.</summary>
internal sealed class MemoryStore : IStore
{
    private readonly ConcurrentDictionary<string, MemoryJournal> _journals = [];
    private readonly ConcurrentDictionary<string, int> _partitionCounts = [];

    public string Description => "memory";

    public bool IsExclusive => true;

    // It holds nothing from an earlier version.
    public void UpgradeFormat() { }

    public IReadOnlyList<string> Queues() => [.. _partitionCounts.Keys];

    public int GetPartitionCount(string queue) => _partitionCounts.GetValueOrDefault(queue);

    public int GetOrAddPartitionCount(string queue, int partitions) => _partitionCounts.GetOrAdd(queue, partitions);

    public void SetPartitionCount(string queue, int partitions) => _partitionCounts[queue] = partitions;

    public void Append(string journal, Commit commit) => JournalOf(journal).Append(commit);

    public (long First, long Last) Range(string journal) => JournalOf(journal).Range();

    public IReadOnlyList<Commit> Read(string journal, long first, long last, PageBuffer? buffer = null) =>
        JournalOf(journal).Read(first, last);

    // The commits themselves are all that there is to compare with.
    public void Confirm(string journal, long sequence, long bytes) { }

    public long LastConfirmed(string journal) => Range(journal).Last;

    public long SnapshotStart(string journal) => JournalOf(journal).SnapshotStart();

    public void SaveSnapshot(string journal, long start) => JournalOf(journal).SaveSnapshot(start);

    public void SaveIndex(string journal, IReadOnlyList<IndexRun> runs) => JournalOf(journal).SaveIndex(runs);

    public IReadOnlyList<IndexRun> FindRuns(string journal, long firstBucket, long lastBucket) =>
        JournalOf(journal).FindRuns(firstBucket, lastBucket);

    public long? LowestBucket(string journal) => FindRuns(journal, 0, long.MaxValue).Min(run => (long?)run.Bucket);

    public long? HighestBucketUpTo(string journal, long bucket) =>
        FindRuns(journal, 0, bucket).Max(run => (long?)run.Bucket);

    public void SaveKeys(string journal, IReadOnlyList<KeyShard> shards) => JournalOf(journal).SaveKeys(shards);

    public IReadOnlyList<KeyShard> FindKeys(string journal, int shard, long beforeCommit, NumberRange numbers) =>
        [
            .. JournalOf(journal)
                .FindKeys(shard)
                .Where(one => one.LastCommit < beforeCommit)
                .Where(one => one.Highest >= numbers.Lowest && one.Lowest < numbers.End)
                .OrderByDescending(one => one.LastCommit),
        ];

    public long? FirstCommitOfKeys(string journal) =>
        JournalOf(journal).FindKeys(shard: 0).Min(one => (long?)one.FirstCommit);

    public IReadOnlyList<int> CommitLengths(string journal, long first, long last) =>
        [.. Read(journal, first, last).Select(commit => commit.Bytes.Count)];

    public void DeleteThrough(string journal, long sequence) => JournalOf(journal).DeleteThrough(sequence);

    public Stream Backup() =>
        throw new MqException(MqError.Conflict, "The memory store has nothing on disk to back up.");

    public void Dispose() => _journals.Clear();

    private MemoryJournal JournalOf(string id) => _journals.GetOrAdd(id, _ => new MemoryJournal());
}
