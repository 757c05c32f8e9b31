using Mq.Storage;
using Npgsql;

namespace Mq.Cluster.Postgres;

/// <summary>Creates Mq's tables in the connection's current schema, and recognises them.</summary>
internal static class PostgresSchema
{
    // It is null if all is well. A replica's session skips ordinary triggers, and so would pass the journal's fence.
    private const string SettingsProblem = """
        'the server has ' || CASE
            WHEN current_setting('fsync') <> 'on' THEN 'fsync = off'
            WHEN current_setting('session_replication_role') = 'replica' THEN 'session_replication_role = replica'
        END || ', so nothing that it confirms is safe'
        """;

    // A reload can change those settings between any two commits.
    private const string CreateSettingsCheck = $"""
        CREATE FUNCTION mq_check_settings() RETURNS trigger LANGUAGE plpgsql AS $$
        DECLARE
            problem text := {SettingsProblem};
        BEGIN
            IF problem IS NOT NULL THEN
                RAISE object_not_in_prerequisite_state USING MESSAGE = problem;
            END IF;
            RETURN NULL;
        END $$;
        CREATE TRIGGER mq_check_settings BEFORE INSERT ON mq_journal EXECUTE FUNCTION mq_check_settings();
        ALTER TABLE mq_journal ENABLE ALWAYS TRIGGER mq_check_settings;
        """;

    // The journal's primary key stops a second writer. The trigger stops one that is so far behind that clean-up has
    // deleted the commit that it would collide with. It also stops an older version that has lost its lock, and so was
    // not noticed. A commit's first byte is its format.
    private static readonly string CreateFence = $"""
        CREATE OR REPLACE FUNCTION mq_fence() RETURNS trigger LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
        BEGIN
            IF get_byte(NEW.message, 0) < {StoredFormat.Current} THEN
                RAISE EXCEPTION 'a newer version of Mq has upgraded this store; stop this one';
            END IF;
            IF NEW.sequence_number - 1 <> coalesce(
                (SELECT max(sequence_number) FROM mq_journal WHERE persistence_id = NEW.persistence_id), 0)
            THEN
                RAISE EXCEPTION 'another process has written to %', NEW.persistence_id;
            END IF;
            RETURN NEW;
        END $$;
        """;

    private static readonly string CreateTables = $"""
        CREATE TABLE mq_store (format integer NOT NULL);
        INSERT INTO mq_store VALUES ({StoredFormat.Current});

        CREATE TABLE mq_queue (name text PRIMARY KEY, partitions integer NOT NULL);

        CREATE TABLE mq_journal (
            ordering bigserial,
            deleted boolean NOT NULL,
            persistence_id text NOT NULL,
            sequence_number bigint NOT NULL,
            created bigint NOT NULL,
            tags text,
            identifier integer,
            manifest text,
            message bytea NOT NULL,
            PRIMARY KEY (persistence_id, sequence_number));
        ALTER TABLE mq_journal ALTER message SET STORAGE EXTERNAL;

        CREATE TABLE mq_snapshot (persistence_id text PRIMARY KEY, sequence_number bigint NOT NULL);

        CREATE TABLE mq_index (
            persistence_id text NOT NULL,
            bucket bigint NOT NULL,
            first_commit bigint NOT NULL,
            last_commit bigint NOT NULL,
            PRIMARY KEY (persistence_id, bucket, first_commit));
        CREATE INDEX mq_index_by_age ON mq_index (persistence_id, last_commit);

        {CreateFence}
        CREATE TRIGGER mq_fence BEFORE INSERT ON mq_journal FOR EACH ROW EXECUTE FUNCTION mq_fence();
        """;

    // Format 2 adds one table, fences older versions, and checks the settings.
    private static readonly string UpgradeTables = $"""
        CREATE TABLE mq_key (
            persistence_id text NOT NULL,
            shard integer NOT NULL,
            first_commit bigint NOT NULL,
            last_commit bigint NOT NULL,
            lowest bigint NOT NULL,
            highest bigint NOT NULL,
            entries bytea NOT NULL,
            PRIMARY KEY (persistence_id, shard, last_commit));
        ALTER TABLE mq_key ALTER entries SET STORAGE EXTERNAL;
        {CreateFence}
        {CreateSettingsCheck}
        UPDATE mq_store SET format = {StoredFormat.Current};
        """;

    /// <summary>Creates the tables if they are missing, and checks that this version can use them.</summary>
    public static void Prepare(NpgsqlConnection connection)
    {
        using var transaction = connection.BeginTransaction();
        // The nodes of a cluster start together.
        AdvisoryLocks.LockSchema(connection);
        if (IsBlank(connection))
            connection.Execute(CreateTables + UpgradeTables);
        if (RequireReadableFormat(connection) < StoredFormat.Current)
            RequireNoOlderVersion(connection);
        transaction.Commit();
    }

    /// <exception cref="InvalidDataException">The journal would refuse this session's commits.</exception>
    public static void RequireSafeSettings(NpgsqlConnection connection)
    {
        if (connection.QueryValue($"SELECT {SettingsProblem}") is string problem)
            throw new InvalidDataException(problem);
    }

    public static bool IsBlank(NpgsqlConnection connection) => !HasTable(connection, "mq_store");

    /// <summary>Returns the store's format.</summary>
    /// <exception cref="InvalidDataException">This version does not read it.</exception>
    public static int RequireReadableFormat(NpgsqlConnection connection)
    {
        var stored = connection.QueryValue("SELECT format FROM mq_store");
        if (stored is int format && StoredFormat.CanRead(format))
            return format;
        throw StoredFormat.Refusal("it", stored);
    }

    /// <summary>
    /// The whole migration. Call it inside a transaction. The key index is filled in later, in the background.
    /// </summary>
    public static void Upgrade(NpgsqlConnection connection)
    {
        AdvisoryLocks.LockSchema(connection);
        if (RequireReadableFormat(connection) < StoredFormat.Current)
            RequireNoOlderVersion(connection);
        if (!HasTable(connection, "mq_key"))
            connection.Execute(UpgradeTables);
    }

    public static bool HasTable(NpgsqlConnection connection, string table)
    {
        var sql = $"SELECT count(*) FROM pg_tables WHERE tablename = '{table}' AND schemaname = current_schema()";
        return connection.QueryValue(sql) is not 0L;
    }

    // An older version could not read this one's commits.
    private static void RequireNoOlderVersion(NpgsqlConnection connection)
    {
        if (AdvisoryLocks.IsHeldByOlderVersion(connection))
        {
            throw new InvalidDataException(
                "an older version of Mq is using it; stop every host and node of that version first"
            );
        }
    }
}
