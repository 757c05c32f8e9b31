using Mq.Formatting;
using Mq.Recovery;
using Mq.Storage;
using Npgsql;

namespace Mq.Cluster.Postgres;

/// <summary>Copies a stopped SQLite store into PostgreSQL: all of it in one transaction, or nothing. The commits go as they are.</summary>
internal static class Migration
{
    public static IReadOnlyList<string> Run(string folder, string connectionString)
    {
        SqliteStore.OpenToRead(folder).Dispose();
        using var source = SqliteStore.Open(folder);
        var queues = source
            .Query("SELECT name, partitions FROM mq_queue", row =>
                (Name: row.GetString(0), Partitions: row.GetInt32(1))
            )
            .ToList();
        var ends = Ends(source);
        using var target = PostgresStore.Open(connectionString, shared: false);
        foreach (var (name, _) in queues)
            Require.That(
                target.GetPartitionCount(name) == 0,
                $"{target.Description} has a queue '{name}' already. Nothing was copied.",
                MqError.Conflict
            );
        try
        {
            Copy(source, target);
        }
        catch (System.Data.Common.DbException e)
        {
            throw new MqException(
                MqError.Unavailable,
                $"The copy to {target.Description} failed, and {source.Description} is as it was: {Phrases.Ending(e.Message)}",
                e
            );
        }
        Require.That(
            Ends(target).SequenceEqual(ends),
            $"{target.Description} does not read back as {source.Description} does.",
            MqError.StoreRefused
        );
        return [.. queues.Select(queue => queue.Name)];

        // Recovering each journal shows that it is whole.
        List<(CommitHeader, int)> Ends(IStore store) =>
            [
                .. from queue in queues
                from partition in Enumerable.Range(0, queue.Partitions)
                let recovered = Replay.Recover(new Journal(store, queue.Name, partition), 1, default)
                select (recovered.Last, recovered.State.Messages.Count),
            ];
    }

    private static void Copy(SqliteStore source, PostgresStore target)
    {
        using var connection = target.Connection();
        using var transaction = connection.BeginTransaction();
        PostgresSchema.Upgrade(connection);
        // A journal that was cleaned up does not begin at 1.
        PostgresSchema.Scalar(connection, "ALTER TABLE mq_journal DISABLE TRIGGER mq_fence");
        Table("mq_queue", "name, partitions", row => [row.GetString(0), row.GetInt32(1)]);
        Table("mq_journal", "deleted, persistence_id, sequence_number, created, identifier, manifest, message", row =>
            [
                false,
                row.GetString(1),
                row.GetInt64(2),
                row.GetInt64(3),
                row.GetInt32(4),
                row.GetString(5),
                row.GetValue(6),
            ]
        );
        Table("mq_snapshot", "persistence_id, sequence_number", row => [row.GetString(0), row.GetInt64(1)]);
        Table("mq_index", "persistence_id, bucket, first_commit, last_commit", row =>
            [row.GetString(0), row.GetInt64(1), row.GetInt64(2), row.GetInt64(3)]
        );
        PostgresSchema.Scalar(connection, "ALTER TABLE mq_journal ENABLE TRIGGER mq_fence");
        transaction.Commit();

        void Table(string name, string columns, Func<System.Data.Common.DbDataReader, object[]> read)
        {
            using NpgsqlBinaryImporter rows = connection.BeginBinaryImport(
                $"COPY {name} ({columns}) FROM STDIN (FORMAT BINARY)"
            );
            foreach (var values in source.Query($"SELECT {columns} FROM {name}", read))
                rows.WriteRow(values);
            rows.Complete();
        }
    }
}
