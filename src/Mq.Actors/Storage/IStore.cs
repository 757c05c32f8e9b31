namespace Mq.Storage;

/// <summary>Commits from <paramref name="First"/> to <paramref name="Last"/> name messages of one bucket of numbers.</summary>
internal readonly record struct IndexRun(long Bucket, long First, long Last);

/// <summary>
/// Everything done to a database but appending commits, which Akka.Persistence does. A journal is named by its
/// persistence id. Calls block, and are safe from any thread.
/// </summary>
internal interface IStore : IDisposable
{
    /// <summary>Where it is, for error messages.</summary>
    string Description { get; }

    /// <summary>No other process can become the writer while this one has it open.</summary>
    bool IsExclusive { get; }

    /// <summary>Marks the store as of the current format, which older versions refuse. It comes before this version's first commit.</summary>
    void UpgradeFormat();

    /// <summary>Every queue that the store has ever had.</summary>
    IReadOnlyList<string> Queues();

    /// <summary>How many partitions a queue has, or zero if it is unknown. A new queue is given <paramref name="ifNew"/>, if any.</summary>
    int Partitions(string queue, int? ifNew);

    void Repartition(string queue, int partitions);

    /// <summary>The first and last sequence numbers held; zeros for an empty journal.</summary>
    (long First, long Last) Range(string journal);

    /// <summary>The first few commits of a range. No read stays open, so none keeps a write-ahead log from being reused.</summary>
    IReadOnlyList<Commit> Read(string journal, long first, long last);

    /// <summary>Notes that a commit of about so many bytes was confirmed, somewhere that damage to the database does not reach.</summary>
    void Confirm(string journal, long sequence, long bytes);

    /// <summary>The last commit so noted. It may lag, but is never ahead of the truth.</summary>
    long Confirmed(string journal);

    /// <summary>Where the last whole snapshot begins, or zero.</summary>
    long SnapshotStart(string journal);

    /// <summary>Saves that. The index of the commits before it must be saved first.</summary>
    void SaveSnapshot(string journal, long start);

    void SaveIndex(string journal, IReadOnlyList<IndexRun> runs);

    IReadOnlyList<IndexRun> FindRuns(string journal, long bucket);

    /// <summary>The lengths of the first commits of a range, up to a few thousand. It reads none of their bytes.</summary>
    IReadOnlyList<int> Lengths(string journal, long first, long last);

    void DeleteThrough(string journal, long sequence);

    /// <summary>A consistent copy of the whole store, which is deleted when the stream is closed.</summary>
    Stream Backup();
}
