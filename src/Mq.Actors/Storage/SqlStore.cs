using System.Data.Common;

namespace Mq.Storage;

/// <summary>The queries on Mq's tables, in SQL that SQLite and PostgreSQL both take.</summary>
internal abstract class SqlStore : IStore
{
    protected const int PageBytes = 4 << 20;

    private readonly Lock _upgrading = new();
    private bool _upgraded;

    public abstract string Description { get; }

    public abstract bool IsExclusive { get; }

    /// <summary>The name under which Akka.Persistence.Sql knows this database.</summary>
    public abstract string Provider { get; }

    public abstract string ConnectionString { get; }

    /// <summary>Selects sequence numbers and commits of journal @p0, from @p1 to at most @p2.</summary>
    protected virtual string PageQuery =>
        "SELECT sequence_number, message FROM mq_journal WHERE persistence_id = @p0 AND sequence_number BETWEEN @p1 AND @p2 ORDER BY sequence_number LIMIT 256";

    // Not done on opening, so that a start that is refused leaves the store to the version that wrote it.
    public void UpgradeFormat()
    {
        lock (_upgrading)
        {
            if (_upgraded)
                return;
            using var connection = Connect();
            Upgrade(connection);
            _upgraded = true;
        }
    }

    public IReadOnlyList<string> Queues() =>
        [.. Query("SELECT name FROM mq_queue ORDER BY name", row => row.GetString(0))];

    public int Partitions(string queue, int? ifNew)
    {
        var stored = Query("SELECT partitions FROM mq_queue WHERE name = @p0", row => row.GetInt32(0), queue)
            .SingleOrDefault();
        if (stored > 0 || ifNew is not { } count)
            return stored;
        Change(transaction =>
            Execute(
                transaction,
                "INSERT INTO mq_queue (name, partitions) VALUES (@p0, @p1) ON CONFLICT DO NOTHING",
                [
                    [queue, count],
                ]
            )
        );
        return Partitions(queue, null);
    }

    public void Repartition(string queue, int partitions) =>
        Change(transaction =>
            Execute(
                transaction,
                "UPDATE mq_queue SET partitions = @p1 WHERE name = @p0",
                [
                    [queue, partitions],
                ]
            )
        );

    public (long First, long Last) Range(string journal) =>
        Query(
                """
                SELECT coalesce((SELECT min(sequence_number) FROM mq_journal WHERE persistence_id = @p0), 0),
                       coalesce((SELECT max(sequence_number) FROM mq_journal WHERE persistence_id = @p0), 0)
                """,
                row => (row.GetInt64(0), row.GetInt64(1)),
                journal
            )
            .Single();

    public IReadOnlyList<Commit> Read(string journal, long first, long last)
    {
        long bytes = 0;
        return
        [
            .. Query(
                    PageQuery,
                    row => new Commit(row.GetInt64(0), row.GetValue(1) as byte[] ?? []),
                    journal,
                    first,
                    last
                )
                .TakeWhile(commit => (bytes += commit.Bytes.Length) - commit.Bytes.Length < PageBytes),
        ];
    }

    public abstract void Confirm(string journal, long sequence, long bytes);

    public abstract long Confirmed(string journal);

    public long SnapshotStart(string journal) =>
        Query("SELECT sequence_number FROM mq_snapshot WHERE persistence_id = @p0", row => row.GetInt64(0), journal)
            .SingleOrDefault();

    public void SaveSnapshot(string journal, long start) =>
        Change(transaction =>
            Execute(
                transaction,
                """
                INSERT INTO mq_snapshot (persistence_id, sequence_number) VALUES (@p0, @p1)
                ON CONFLICT (persistence_id) DO UPDATE SET sequence_number = excluded.sequence_number
                """,
                [
                    [journal, start],
                ]
            )
        );

    public void SaveIndex(string journal, IReadOnlyList<IndexRun> runs) =>
        Change(transaction =>
            Execute(
                transaction,
                """
                INSERT INTO mq_index (persistence_id, bucket, first_commit, last_commit) VALUES (@p0, @p1, @p2, @p3)
                ON CONFLICT (persistence_id, bucket, first_commit) DO UPDATE SET last_commit = excluded.last_commit
                """,
                runs.Select(run => new object[] { journal, run.Bucket, run.First, run.Last })
            )
        );

    public IReadOnlyList<IndexRun> FindRuns(string journal, long bucket) =>
        [
            .. Query(
                "SELECT first_commit, last_commit FROM mq_index WHERE persistence_id = @p0 AND bucket = @p1",
                row => new IndexRun(bucket, row.GetInt64(0), row.GetInt64(1)),
                journal,
                bucket
            ),
        ];

    public IReadOnlyList<int> Lengths(string journal, long first, long last) =>
        [
            .. Query(
                "SELECT length(message) FROM mq_journal WHERE persistence_id = @p0 AND sequence_number BETWEEN @p1 AND @p2 ORDER BY sequence_number LIMIT 4096",
                row => row.GetInt32(0),
                journal,
                first,
                last
            ),
        ];

    public void DeleteThrough(string journal, long sequence) =>
        Change(transaction =>
        {
            Execute(
                transaction,
                "DELETE FROM mq_journal WHERE persistence_id = @p0 AND sequence_number <= @p1",
                [
                    [journal, sequence],
                ]
            );
            Execute(
                transaction,
                "DELETE FROM mq_index WHERE persistence_id = @p0 AND last_commit <= @p1",
                [
                    [journal, sequence],
                ]
            );
        });

    public abstract Stream Backup();

    public abstract void Dispose();

    protected abstract DbConnection Connect();

    protected abstract void Upgrade(DbConnection connection);

    public IEnumerable<T> Query<T>(string sql, Func<DbDataReader, T> read, params object[] values)
    {
        using var connection = Connect();
        using var command = connection.CreateCommand();
        command.CommandText = sql;
        Bind(command, values);
        using var rows = command.ExecuteReader();
        while (rows.Read())
            yield return read(rows);
    }

    private void Change(Action<DbTransaction> change)
    {
        using var connection = Connect();
        using var transaction = connection.BeginTransaction();
        change(transaction);
        transaction.Commit();
    }

    private static void Execute(DbTransaction transaction, string sql, IEnumerable<object[]> rows)
    {
        using var command = transaction.Connection!.CreateCommand();
        (command.Transaction, command.CommandText) = (transaction, sql);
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
            if (i == command.Parameters.Count)
            {
                command.Parameters.Add(command.CreateParameter());
                command.Parameters[i].ParameterName = $"@p{i}";
            }
            command.Parameters[i].Value = values[i];
        }
    }
}
