using System.Data.Common;
using Mq.Formatting;
using Mq.Recovery;
using Mq.Storage;
using Npgsql;

namespace Mq.Cluster.Postgres;

/// <summary>Copies a stopped SQLite store into PostgreSQL in one transaction. The commits go unchanged.</summary>
internal static class Migration
{
    /// <summary>Returns the names of the queues that it copied.</summary>
    public static IReadOnlyList<string> Run(string folder, string connectionString)
    {
        // This refuses a folder that has no store, where opening it to write would create one.
        SqliteStore.OpenToRead(folder).Dispose();
        using var source = SqliteStore.Open(folder);
        var queues = source.Query("SELECT name, partitions FROM mq_queue", ReadQueue).ToList();
        var expected = RecoverAll(source, queues);

        using var target = PostgresStore.Open(connectionString, shared: false);
        foreach (var queue in queues)
        {
            Require.That(
                target.GetPartitionCount(queue.Name) == 0,
                $"{target.Description} has a queue '{queue.Name}' already. Nothing was copied.",
                MqError.Conflict
            );
        }
        try
        {
            Copy(source, target);
        }
        catch (DbException e)
        {
            var reason = Phrases.Ending(e.Message);
            throw new MqException(
                MqError.Unavailable,
                $"The copy to {target.Description} failed, and {source.Description} is as it was: {reason}",
                e
            );
        }
        Require.That(
            RecoverAll(target, queues).SequenceEqual(expected),
            $"{target.Description} does not read back as {source.Description} does.",
            MqError.StoreRefused
        );
        return [.. queues.Select(queue => queue.Name)];
    }

    private static StoredQueue ReadQueue(DbDataReader row) => new(row.GetString(0), row.GetInt32(1));

    // Recovering each journal shows that it is whole.
    private static List<JournalSummary> RecoverAll(IStore store, List<StoredQueue> queues)
    {
        var summaries = new List<JournalSummary>();
        foreach (var queue in queues)
        {
            for (var partition = 0; partition < queue.Partitions; partition++)
            {
                var recovered = Replay.Inspect(store, queue.Name, partition, CancellationToken.None);
                summaries.Add(new JournalSummary(recovered.Last, recovered.State.Messages.Count));
            }
        }
        return summaries;
    }

    private static void Copy(SqliteStore source, PostgresStore target)
    {
        using var connection = target.OpenUnpooled();
        using var transaction = connection.BeginTransaction();
        PostgresSchema.Upgrade(connection);

        // The fence would refuse a journal that was cleaned up, since that does not begin at 1.
        connection.Execute("ALTER TABLE mq_journal DISABLE TRIGGER mq_fence");
        CopyTable("mq_queue", "name, partitions", QueueValues);
        CopyTable(
            "mq_journal",
            "deleted, persistence_id, sequence_number, created, identifier, manifest, message",
            JournalValues
        );
        CopyTable("mq_snapshot", "persistence_id, sequence_number", SnapshotValues);
        CopyTable("mq_index", "persistence_id, bucket, first_commit, last_commit", IndexValues);
        // The key index is not copied: an older store has none, and the first start builds it from the commits.
        connection.Execute("ALTER TABLE mq_journal ENABLE TRIGGER mq_fence");
        var standbyWait = new StandbyWait(connection);
        transaction.Commit();
        standbyWait.RequireConfirmed();

        void CopyTable(string table, string columns, Func<DbDataReader, object[]> readValues)
        {
            using NpgsqlBinaryImporter importer = connection.BeginBinaryImport(
                $"COPY {table} ({columns}) FROM STDIN (FORMAT BINARY)"
            );
            foreach (var values in source.Query($"SELECT {columns} FROM {table}", readValues))
                importer.WriteRow(values);
            importer.Complete();
        }
    }

    // A binary COPY converts nothing, so each value must have its column's exact type.
    private static object[] QueueValues(DbDataReader row) => [row.GetString(0), row.GetInt32(1)];

    private static object[] JournalValues(DbDataReader row) =>
        [false, row.GetString(1), row.GetInt64(2), row.GetInt64(3), row.GetInt32(4), row.GetString(5), row.GetValue(6)];

    private static object[] SnapshotValues(DbDataReader row) => [row.GetString(0), row.GetInt64(1)];

    private static object[] IndexValues(DbDataReader row) =>
        [row.GetString(0), row.GetInt64(1), row.GetInt64(2), row.GetInt64(3)];

    private sealed record StoredQueue(string Name, int Partitions);

    private sealed record JournalSummary(CommitHeader LastCommit, int Messages);
}
