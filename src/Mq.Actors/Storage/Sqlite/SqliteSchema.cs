using System.Data.Common;
using Microsoft.Data.Sqlite;

namespace Mq.Storage;

/// <summary>Creates the database, and recognises one as ours.</summary>
internal static class SqliteSchema
{
    // "MqDB" in ASCII.
    private const long ApplicationId = 0x4D714442;

    // These values of PRAGMA synchronous flush each commit.
    private const long SynchronousFull = 2;
    private const long SynchronousExtra = 3;

    // mq_journal has the columns that Akka.Persistence.Sql writes. Its unique key is what stops two writers.
    private static readonly string CreateTables = $"""
        BEGIN IMMEDIATE;
        CREATE TABLE mq_store (id INTEGER NOT NULL);
        INSERT INTO mq_store VALUES (random());
        CREATE TABLE mq_queue (name TEXT PRIMARY KEY, partitions INTEGER NOT NULL) WITHOUT ROWID;
        CREATE TABLE mq_journal (
            ordering INTEGER PRIMARY KEY, deleted INTEGER NOT NULL, persistence_id TEXT NOT NULL, sequence_number INTEGER NOT NULL,
            created INTEGER NOT NULL, tags TEXT, identifier INTEGER, manifest TEXT, message BLOB NOT NULL,
            UNIQUE (persistence_id, sequence_number));
        CREATE TABLE mq_snapshot (persistence_id TEXT PRIMARY KEY, sequence_number INTEGER NOT NULL) WITHOUT ROWID;
        CREATE TABLE mq_backup (persistence_id TEXT PRIMARY KEY, sequence_number INTEGER NOT NULL) WITHOUT ROWID;
        CREATE TABLE mq_index (
            persistence_id TEXT NOT NULL, bucket INTEGER NOT NULL, first_commit INTEGER NOT NULL, last_commit INTEGER NOT NULL,
            PRIMARY KEY (persistence_id, bucket, first_commit)) WITHOUT ROWID;
        CREATE INDEX mq_index_by_age ON mq_index (persistence_id, last_commit);
        PRAGMA application_id = {ApplicationId};
        PRAGMA user_version = {StoredFormat.Current};
        COMMIT;
        """;

    // Format 2 adds one table. Its rows are too large to do without a row id.
    private static readonly string UpgradeTables = $"""
        CREATE TABLE mq_key (
            persistence_id TEXT NOT NULL, shard INTEGER NOT NULL, first_commit INTEGER NOT NULL, last_commit INTEGER NOT NULL,
            lowest INTEGER NOT NULL, highest INTEGER NOT NULL, entries BLOB NOT NULL,
            UNIQUE (persistence_id, shard, last_commit));
        PRAGMA user_version = {StoredFormat.Current};
        """;

    /// <summary>Whether the file has no tables yet.</summary>
    /// <exception cref="InvalidDataException">It has tables, and is not a store that this version reads.</exception>
    public static bool IsBlank(string path)
    {
        var settings = new SqliteConnectionStringBuilder
        {
            DataSource = path,
            Mode = SqliteOpenMode.ReadOnly,
            Pooling = false,
            DefaultTimeout = SqliteStore.BusyTimeoutSeconds,
        };
        using var connection = new SqliteConnection(settings.ToString());
        connection.Open();
        if (!HasTables(connection))
            return true;
        if (Scalar(connection, "PRAGMA application_id") is not ApplicationId)
            throw new InvalidDataException("it is a database of another program");
        var format = FormatOf(connection);
        if (!StoredFormat.CanRead(format))
            throw StoredFormat.Refusal("it", format);
        return false;
    }

    /// <summary>
    /// This one transaction is the whole migration. The key index is filled in later, in the background.
    /// </summary>
    public static void Upgrade(DbConnection connection)
    {
        if (Scalar(connection, "SELECT count(*) FROM sqlite_schema WHERE name = 'mq_key'") is not 0L)
            return;
        // Through the driver, so that a failure rolls it back before the connection returns to its pool.
        using var transaction = connection.BeginTransaction();
        Scalar(connection, UpgradeTables);
        transaction.Commit();
    }

    /// <summary>Makes the database ready for writing, and returns the store's id.</summary>
    public static long Prepare(DbConnection connection)
    {
        // Each page costs two system calls in the log. This takes effect only in a new database.
        Scalar(connection, "PRAGMA page_size = 16384");
        if (Scalar(connection, "PRAGMA journal_mode = WAL") is not "wal")
            throw new InvalidDataException("its file system does not support SQLite's write-ahead log");
        // No connection sets this, so the library's default must flush each commit.
        if (Scalar(connection, "PRAGMA synchronous") is not (SynchronousFull or SynchronousExtra))
            throw new InvalidDataException("this build of SQLite does not flush each commit by default");
        if (!HasTables(connection))
            Scalar(connection, CreateTables);
        if (Scalar(connection, "SELECT id FROM mq_store") is not long storeId)
            throw new InvalidDataException("its table mq_store is damaged");
        return storeId;
    }

    private static long FormatOf(DbConnection connection) => (long)Scalar(connection, "PRAGMA user_version")!;

    private static bool HasTables(DbConnection connection) =>
        Scalar(connection, "SELECT count(*) FROM sqlite_schema") is not 0L;

    private static object? Scalar(DbConnection connection, string sql)
    {
        using var command = connection.CreateCommand();
        command.CommandText = sql;
        return command.ExecuteScalar();
    }
}
