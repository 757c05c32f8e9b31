using System.Data.Common;
using Mq.Rules;

namespace Mq.Storage;

/// <summary>
/// The queries on Mq's tables, in SQL that SQLite and PostgreSQL both take. A statement's values are bound in order, as
/// @p0, @p1 and so on.
/// </summary>
internal abstract class SqlStore : IStore
{
    /// <summary>A page of commits ends with the one that takes it to this size.</summary>
    protected const int PageBytes = 4 << 20;

    // Naming every shard lets the database seek to the oldest rows of each.
    private static readonly string DeleteKeys = $"""
        DELETE FROM mq_key
        WHERE persistence_id = @p0 AND last_commit <= @p1
            AND shard IN ({string.Join(", ", Enumerable.Range(0, KeyShard.Count))})
        """;

    private readonly Lock _upgradeLock = new();
    private bool _upgraded;

    public abstract string Description { get; }

    public abstract bool IsExclusive { get; }

    /// <summary>Selects the sequence numbers and commits of journal @p0, from @p1 to at most @p2.</summary>
    protected virtual string PageQuery =>
        """
            SELECT sequence_number, message FROM mq_journal
            WHERE persistence_id = @p0 AND sequence_number BETWEEN @p1 AND @p2
            ORDER BY sequence_number LIMIT 256
            """;

    /// <summary>Returns the settings by which Akka.Persistence.Sql reaches this store, as HOCON.</summary>
    public abstract string ConfigureJournal();

    /// <summary>Call it before a commit goes to Akka.Persistence.Sql.</summary>
    public virtual void BeginCommit(string journal) { }

    /// <summary>
    /// Call it once Akka.Persistence.Sql has reported a commit as written. Returns why that commit must not be
    /// confirmed all the same, or null.
    /// </summary>
    public virtual Exception? EndCommit(string journal) => null;

    // This is not done on opening, so that a start that is refused leaves the store to the version that wrote it.
    public void UpgradeFormat()
    {
        lock (_upgradeLock)
        {
            if (_upgraded)
                return;
            using var turn = new Turn(this);
            using var connection = Connect();
            Upgrade(connection);
            _upgraded = true;
        }
    }

    public IReadOnlyList<string> Queues() =>
        [.. Query("SELECT name FROM mq_queue ORDER BY name", row => row.GetString(0))];

    public int GetPartitionCount(string queue)
    {
        const string sql = "SELECT partitions FROM mq_queue WHERE name = @p0";
        return Query(sql, row => row.GetInt32(0), queue).SingleOrDefault();
    }

    public int GetOrAddPartitionCount(string queue, int partitions)
    {
        var stored = GetPartitionCount(queue);
        if (stored > 0)
            return stored;
        const string sql = "INSERT INTO mq_queue (name, partitions) VALUES (@p0, @p1) ON CONFLICT DO NOTHING";
        InTransaction(transaction => Execute(transaction, sql, queue, partitions));
        // Another node may have added the queue first.
        return GetPartitionCount(queue);
    }

    public void SetPartitionCount(string queue, int partitions)
    {
        const string sql = "UPDATE mq_queue SET partitions = @p1 WHERE name = @p0";
        InTransaction(transaction => Execute(transaction, sql, queue, partitions));
    }

    public (long First, long Last) Range(string journal)
    {
        const string sql = """
            SELECT coalesce((SELECT min(sequence_number) FROM mq_journal WHERE persistence_id = @p0), 0),
                   coalesce((SELECT max(sequence_number) FROM mq_journal WHERE persistence_id = @p0), 0)
            """;
        return Query(sql, row => (row.GetInt64(0), row.GetInt64(1)), journal).Single();
    }

    public IReadOnlyList<Commit> Read(string journal, long first, long last, PageBuffer? buffer = null)
    {
        buffer?.BeginPage();
        var page = new List<Commit>();
        var bytes = 0L;
        foreach (var commit in Query(PageQuery, row => ReadCommit(row, buffer), journal, first, last))
        {
            page.Add(commit);
            bytes += commit.Bytes.Count;
            if (bytes >= PageBytes)
                break;
        }
        return page;
    }

    public abstract void Confirm(string journal, long sequence, long bytes);

    public abstract long LastConfirmed(string journal);

    public long SnapshotStart(string journal)
    {
        const string sql = "SELECT sequence_number FROM mq_snapshot WHERE persistence_id = @p0";
        return Query(sql, row => row.GetInt64(0), journal).SingleOrDefault();
    }

    public void SaveSnapshot(string journal, long start)
    {
        const string sql = """
            INSERT INTO mq_snapshot (persistence_id, sequence_number) VALUES (@p0, @p1)
            ON CONFLICT (persistence_id) DO UPDATE SET sequence_number = excluded.sequence_number
            """;
        InTransaction(transaction => Execute(transaction, sql, journal, start));
    }

    public void SaveIndex(string journal, IReadOnlyList<IndexRun> runs)
    {
        const string sql = """
            INSERT INTO mq_index (persistence_id, bucket, first_commit, last_commit) VALUES (@p0, @p1, @p2, @p3)
            ON CONFLICT (persistence_id, bucket, first_commit) DO UPDATE SET last_commit = excluded.last_commit
            """;
        var rows = runs.Select(run => new object[] { journal, run.Bucket, run.First, run.Last });
        InTransaction(transaction => ExecuteForEach(transaction, sql, rows));
    }

    public IReadOnlyList<IndexRun> FindRuns(string journal, long firstBucket, long lastBucket)
    {
        const string sql = """
            SELECT bucket, first_commit, last_commit FROM mq_index
            WHERE persistence_id = @p0 AND bucket BETWEEN @p1 AND @p2
            """;
        return [.. Query(sql, ReadRun, journal, firstBucket, lastBucket)];
    }

    public long? LowestBucket(string journal) =>
        QueryNumber("SELECT bucket FROM mq_index WHERE persistence_id = @p0 ORDER BY bucket LIMIT 1", journal);

    public long? HighestBucketUpTo(string journal, long bucket)
    {
        const string sql = """
            SELECT bucket FROM mq_index WHERE persistence_id = @p0 AND bucket <= @p1 ORDER BY bucket DESC LIMIT 1
            """;
        return QueryNumber(sql, journal, bucket);
    }

    public void SaveKeys(string journal, IReadOnlyList<KeyShard> shards)
    {
        const string sql = """
            INSERT INTO mq_key (persistence_id, shard, first_commit, last_commit, lowest, highest, entries)
            VALUES (@p0, @p1, @p2, @p3, @p4, @p5, @p6)
            ON CONFLICT (persistence_id, shard, last_commit) DO UPDATE
            SET first_commit = excluded.first_commit, lowest = excluded.lowest, highest = excluded.highest,
                entries = excluded.entries
            WHERE excluded.first_commit < mq_key.first_commit
            """;
        var rows = shards.Select(one =>
            new object[] { journal, one.Shard, one.FirstCommit, one.LastCommit, one.Lowest, one.Highest, one.Entries }
        );
        InTransaction(transaction => ExecuteForEach(transaction, sql, rows));
    }

    public IReadOnlyList<KeyShard> FindKeys(string journal, int shard, long beforeCommit, NumberRange numbers)
    {
        const string sql = """
            SELECT shard, first_commit, last_commit, lowest, highest, entries FROM mq_key
            WHERE persistence_id = @p0 AND shard = @p1 AND last_commit < @p2 AND highest >= @p3 AND lowest < @p4
            ORDER BY last_commit DESC LIMIT 16
            """;
        return [.. Query(sql, ReadKeyShard, journal, shard, beforeCommit, numbers.Lowest, numbers.End)];
    }

    public long? FirstCommitOfKeys(string journal) =>
        QueryNumber("SELECT min(first_commit) FROM mq_key WHERE persistence_id = @p0 AND shard = 0", journal);

    public IReadOnlyList<int> CommitLengths(string journal, long first, long last)
    {
        const string sql = """
            SELECT length(message) FROM mq_journal
            WHERE persistence_id = @p0 AND sequence_number BETWEEN @p1 AND @p2
            ORDER BY sequence_number LIMIT 4096
            """;
        return [.. Query(sql, row => row.GetInt32(0), journal, first, last)];
    }

    public void DeleteThrough(string journal, long sequence)
    {
        const string deleteCommits = "DELETE FROM mq_journal WHERE persistence_id = @p0 AND sequence_number <= @p1";
        const string deleteIndex = "DELETE FROM mq_index WHERE persistence_id = @p0 AND last_commit <= @p1";
        InTransaction(transaction =>
        {
            Execute(transaction, deleteCommits, journal, sequence);
            Execute(transaction, deleteIndex, journal, sequence);
            Execute(transaction, DeleteKeys, journal, sequence);
        });
    }

    public abstract Stream Backup();

    public abstract void Dispose();

    /// <summary>Runs a query on a connection of its own, which stays open while the rows are enumerated.</summary>
    public IEnumerable<T> Query<T>(string sql, Func<DbDataReader, T> readRow, params object[] values)
    {
        using var turn = new Turn(this);
        using var connection = Connect();
        using var command = connection.CreateCommand();
        command.CommandText = sql;
        Bind(command, values);
        using var rows = command.ExecuteReader();
        while (rows.Read())
            yield return readRow(rows);
    }

    protected abstract DbConnection Connect();

    /// <summary>Blocks until the store has a connection to spare. No caller holds two, so none can deadlock.</summary>
    protected virtual void BeginTurn() { }

    protected virtual void EndTurn() { }

    /// <summary>Throws if this process may no longer change the store.</summary>
    protected virtual void RequireWritable() { }

    protected abstract void Upgrade(DbConnection connection);

    /// <summary>Copies a column's bytes into the buffer, and makes no array of them on the way.</summary>
    protected abstract ArraySegment<byte> ReadBytes(DbDataReader row, int column, PageBuffer buffer);

    // A damaged value is read as some other bytes, or none, which then fail their checksum.
    private Commit ReadCommit(DbDataReader row, PageBuffer? buffer) =>
        new(row.GetInt64(0), buffer is null ? row.GetValue(1) as byte[] ?? [] : ReadBytes(row, column: 1, buffer));

    private static IndexRun ReadRun(DbDataReader row) => new(row.GetInt64(0), row.GetInt64(1), row.GetInt64(2));

    private static KeyShard ReadKeyShard(DbDataReader row) =>
        new(
            Shard: row.GetInt32(0),
            FirstCommit: row.GetInt64(1),
            LastCommit: row.GetInt64(2),
            Lowest: row.GetInt64(3),
            Highest: row.GetInt64(4),
            Entries: row.GetFieldValue<byte[]>(5)
        );

    private long? QueryNumber(string sql, params object[] values) =>
        Query<long?>(sql, row => row.IsDBNull(0) ? null : row.GetInt64(0), values).SingleOrDefault();

    private void InTransaction(Action<DbTransaction> change)
    {
        RequireWritable();
        using var turn = new Turn(this);
        using var connection = Connect();
        using var transaction = connection.BeginTransaction();
        change(transaction);
        transaction.Commit();
    }

    private static void Execute(DbTransaction transaction, string sql, params object[] values) =>
        ExecuteForEach(transaction, sql, [values]);

    public static void ExecuteForEach(DbTransaction transaction, string sql, IEnumerable<object[]> rows)
    {
        using var command = transaction.Connection!.CreateCommand();
        command.Transaction = transaction;
        command.CommandText = sql;
        foreach (var values in rows)
        {
            Bind(command, values);
            command.ExecuteNonQuery();
        }
    }

    private static void Bind(DbCommand command, object[] values)
    {
        for (var i = 0; i < values.Length; i++)
        {
            // A command that is run again has its parameters already.
            if (i == command.Parameters.Count)
            {
                command.Parameters.Add(command.CreateParameter());
                command.Parameters[i].ParameterName = $"@p{i}";
            }
            command.Parameters[i].Value = values[i];
        }
    }

    private readonly struct Turn : IDisposable
    {
        private readonly SqlStore _store;

        public Turn(SqlStore store)
        {
            store.BeginTurn();
            _store = store;
        }

        public void Dispose() => _store.EndTurn();
    }
}
