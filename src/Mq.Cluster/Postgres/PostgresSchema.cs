using Mq.Storage;
using Npgsql;

namespace Mq.Cluster.Postgres;

/// <summary>Creates Mq's tables in the connection's current schema, and recognises them.</summary>
internal static class PostgresSchema
{
    /// <summary>The first key of Mq's advisory locks.</summary>
    public const int Locks = 0x4D714442;

    /// <summary>The first key of the lock that a process of this format holds too, and one of format 1 does not.</summary>
    public const int CurrentFormatLocks = Locks + StoredFormat.Current;

    private static readonly string OlderProcesses = $"""
        WITH held AS (
            SELECT pid, classid FROM pg_locks
            WHERE locktype = 'advisory' AND objid = 'mq_store'::regclass AND objsubid = 2
                AND database = (SELECT oid FROM pg_database WHERE datname = current_database()))
        SELECT count(*) FROM held WHERE classid = {Locks} AND pid NOT IN (SELECT pid FROM held WHERE classid = {CurrentFormatLocks})
        """;

    // The unique key stops a second writer. The trigger stops one so stale that clean-up has deleted the commit it would meet.
    private static readonly string Create = $"""
        CREATE TABLE mq_store (format integer NOT NULL);
        INSERT INTO mq_store VALUES ({StoredFormat.Current});
        CREATE TABLE mq_queue (name text PRIMARY KEY, partitions integer NOT NULL);
        CREATE TABLE mq_journal (
            ordering bigserial, deleted boolean NOT NULL, persistence_id text NOT NULL, sequence_number bigint NOT NULL,
            created bigint NOT NULL, tags text, identifier integer, manifest text, message bytea NOT NULL,
            PRIMARY KEY (persistence_id, sequence_number));
        ALTER TABLE mq_journal ALTER message SET STORAGE EXTERNAL;
        CREATE TABLE mq_snapshot (persistence_id text PRIMARY KEY, sequence_number bigint NOT NULL);
        CREATE TABLE mq_index (
            persistence_id text NOT NULL, bucket bigint NOT NULL, first_commit bigint NOT NULL, last_commit bigint NOT NULL,
            PRIMARY KEY (persistence_id, bucket, first_commit));
        CREATE INDEX mq_index_by_age ON mq_index (persistence_id, last_commit);
        CREATE FUNCTION mq_fence() RETURNS trigger LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
        BEGIN
            IF NEW.sequence_number - 1 <> coalesce((SELECT max(sequence_number) FROM mq_journal WHERE persistence_id = NEW.persistence_id), 0) THEN
                RAISE EXCEPTION 'another process has written to %', NEW.persistence_id;
            END IF;
            RETURN NEW;
        END $$;
        CREATE TRIGGER mq_fence BEFORE INSERT ON mq_journal FOR EACH ROW EXECUTE FUNCTION mq_fence();
        """;

    public static void Prepare(NpgsqlConnection connection)
    {
        if (Scalar(connection, "SHOW fsync") is not "on")
            throw new InvalidDataException("the server has fsync = off, so nothing that it confirms is safe");
        using var transaction = connection.BeginTransaction();
        // Nodes start together.
        Scalar(connection, $"SELECT pg_advisory_xact_lock({Locks}, 0)");
        if (IsBlank(connection))
            Scalar(connection, Create);
        if (ReadableFormat(connection) < StoredFormat.Current)
            RequireNoOlderProcess(connection);
        transaction.Commit();
    }

    public static bool IsBlank(NpgsqlConnection connection) =>
        Scalar(
            connection,
            "SELECT count(*) FROM pg_tables WHERE tablename = 'mq_store' AND schemaname = current_schema()"
        )
            is 0L;

    /// <exception cref="InvalidDataException">This version does not read it.</exception>
    public static int ReadableFormat(NpgsqlConnection connection)
    {
        var stored = Scalar(connection, "SELECT format FROM mq_store");
        return stored is int format && StoredFormat.CanRead(format) ? format : throw StoredFormat.Refusal("it", stored);
    }

    /// <summary>The tables are the same in every format so far, so this one write is the whole migration.</summary>
    public static void Upgrade(NpgsqlConnection connection)
    {
        if (ReadableFormat(connection) == StoredFormat.Current)
            return;
        RequireNoOlderProcess(connection);
        Scalar(connection, $"UPDATE mq_store SET format = {StoredFormat.Current}");
    }

    // It could not read this version's commits.
    private static void RequireNoOlderProcess(NpgsqlConnection connection)
    {
        if (Scalar(connection, OlderProcesses) is not 0L)
            throw new InvalidDataException(
                "an older version of Mq is using it; stop every host and node of that version first"
            );
    }

    public static object? Scalar(NpgsqlConnection connection, string sql)
    {
        using var command = new NpgsqlCommand(sql, connection);
        return command.ExecuteScalar();
    }
}
