using Mq.Rules;

namespace Mq.Storage;

/// <summary>
/// Everything that is done to a database, except appending commits, which Akka.Persistence does. A journal is named by
/// its persistence id. Calls block, and are safe from any thread.
/// </summary>
internal interface IStore : IDisposable
{
    /// <summary>Where the store is, for error messages.</summary>
    string Description { get; }

    /// <summary>No other process can become the writer while this one has the store open.</summary>
    bool IsExclusive { get; }

    /// <summary>
    /// Marks the store as having the current format, which older versions refuse. Call it before this version's first
    /// commit.
    /// </summary>
    void UpgradeFormat();

    /// <summary>Every queue that the store has ever had.</summary>
    IReadOnlyList<string> Queues();

    /// <summary>How many partitions a queue has, or zero if the queue is unknown.</summary>
    int GetPartitionCount(string queue);

    /// <summary>How many partitions a queue has. An unknown queue is first added with the given count.</summary>
    int GetOrAddPartitionCount(string queue, int partitions);

    void SetPartitionCount(string queue, int partitions);

    /// <summary>The first and last sequence numbers that a journal holds, or zeros if it is empty.</summary>
    (long First, long Last) Range(string journal);

    /// <summary>
    /// The first page of the commits in a range. No read stays open, because that would keep the write-ahead log from
    /// being reused. With a buffer, the page may take the place of the one before it there.
    /// </summary>
    IReadOnlyList<Commit> Read(string journal, long first, long last, PageBuffer? buffer = null);

    /// <summary>
    /// Notes that a commit of about so many bytes was confirmed. The note is kept where damage to the database does
    /// not reach it.
    /// </summary>
    void Confirm(string journal, long sequence, long bytes);

    /// <summary>The last commit that <see cref="Confirm"/> noted. It may lag, but is never ahead.</summary>
    long LastConfirmed(string journal);

    /// <summary>The commit in which the last whole snapshot begins, or zero.</summary>
    long SnapshotStart(string journal);

    /// <summary>Saves where a snapshot begins. The index of the commits before it must be saved first.</summary>
    void SaveSnapshot(string journal, long start);

    void SaveIndex(string journal, IReadOnlyList<IndexRun> runs);

    IReadOnlyList<IndexRun> FindRuns(string journal, long firstBucket, long lastBucket);

    /// <summary>The lowest bucket that has a run, if any has.</summary>
    long? LowestBucket(string journal);

    /// <summary>The highest bucket up to and including this one that has a run, if any has.</summary>
    long? HighestBucketUpTo(string journal, long bucket);

    /// <summary>
    /// Saves the shards of one block of the key index. Of two blocks that end at the same commit, the longer stays.
    /// </summary>
    void SaveKeys(string journal, IReadOnlyList<KeyShard> shards);

    /// <summary>
    /// One shard of the newest few blocks that end before a commit, with the newest first. It leaves out those whose
    /// message numbers are all outside the range.
    /// </summary>
    IReadOnlyList<KeyShard> FindKeys(string journal, int shard, long beforeCommit, NumberRange numbers);

    /// <summary>The commit at which the saved key index begins, or null if none is saved.</summary>
    long? FirstCommitOfKeys(string journal);

    /// <summary>The lengths of the first commits in a range, up to a few thousand. Their bytes are not read.</summary>
    IReadOnlyList<int> CommitLengths(string journal, long first, long last);

    /// <summary>Deletes the commits up to and including this one, and their indexes.</summary>
    void DeleteThrough(string journal, long sequence);

    /// <summary>A consistent copy of the whole store, which is deleted when the stream is closed.</summary>
    Stream Backup();
}
