using System.Data;
using Mq.Storage;
using Npgsql;

namespace Mq.Cluster.Postgres;

/// <summary>A commit on its way into <c>mq_journal</c>.</summary>
internal sealed record JournalRow(string Journal, long Sequence, byte[] Bytes);

/// <summary>
/// The session that holds the store's lock and writes all its commits. Since it is one session, a process that has lost
/// the lock cannot commit. One thread at a time may use it.
/// </summary>
internal sealed class WriterSession : IDisposable
{
    private const int PingTimeoutSeconds = 5;

    // A replica's session runs no triggers, and so would pass the journal's fence.
    private const string UnsafeSetting = """
        CASE
            WHEN current_setting('fsync') <> 'on' THEN 'fsync = off'
            WHEN current_setting('session_replication_role') = 'replica' THEN 'session_replication_role = replica'
        END
        """;

    // One statement with no BEGIN: the server commits it without the client, so a frozen node holds no row.
    // The columns are those that Akka.Persistence.Sql writes.
    private static readonly string Insert = $"""
        WITH server AS (SELECT {UnsafeSetting} AS unsafe_setting),
        inserted AS (
            INSERT INTO mq_journal (deleted, persistence_id, sequence_number, created, identifier, manifest, message)
            SELECT false, journal, sequence, $4, {CommitSerializer.Id}, '{CommitSerializer.CommitManifest}', bytes
            FROM unnest($1, $2, $3) AS commits (journal, sequence, bytes)
            WHERE (SELECT unsafe_setting FROM server) IS NULL)
        SELECT unsafe_setting FROM server
        """;

    private readonly NpgsqlConnection _connection;
    private readonly StandbyWait _standbyWait;

    private WriterSession(NpgsqlConnection connection, SessionSettings settings)
    {
        _connection = connection;
        Settings = settings;
        _standbyWait = new StandbyWait(connection);
    }

    public SessionSettings Settings { get; }

    /// <summary>False once the connection has broken, and the lock has gone with it.</summary>
    public bool IsOpen => _connection.State == ConnectionState.Open;

    /// <summary>Creates the store's tables if they are missing, and takes its lock.</summary>
    /// <exception cref="StoreInUseException">Another process has the lock.</exception>
    public static WriterSession OpenFirst(PostgresConnections connections, bool shared) =>
        Open(connections, connection => SessionSettings.For(connection, shared), PostgresSchema.Prepare);

    /// <summary>Takes the lock again. It creates nothing, because a store that has vanished is not empty.</summary>
    /// <exception cref="StoreInUseException">Another process has the lock.</exception>
    public static WriterSession Reopen(PostgresConnections connections, SessionSettings settings) =>
        Open(connections, _ => settings, connection => PostgresSchema.RequireReadableFormat(connection));

    /// <summary>Returns once the rows are flushed, on the synchronous standby too if there is one.</summary>
    public void Append(IReadOnlyList<JournalRow> rows)
    {
        using var command = new NpgsqlCommand(Insert, _connection);
        command.Parameters.Add(new NpgsqlParameter { Value = rows.Select(row => row.Journal).ToArray() });
        command.Parameters.Add(new NpgsqlParameter { Value = rows.Select(row => row.Sequence).ToArray() });
        command.Parameters.Add(new NpgsqlParameter { Value = rows.Select(row => row.Bytes).ToArray() });
        command.Parameters.Add(new NpgsqlParameter { Value = DateTime.UtcNow.Ticks });
        _standbyWait.Reset();
        RequireSafe(command.ExecuteScalar());
        _standbyWait.RequireConfirmed();
    }

    /// <summary>Throws if the session has ended, which nothing else shows while there are no commits.</summary>
    public void Ping() => ExecuteBriefly("SELECT 1");

    public void Dispose()
    {
        try
        {
            // Closing frees the locks too, but only after it has returned, and a successor may be quicker.
            if (IsOpen)
                ExecuteBriefly("SELECT pg_advisory_unlock_all()");
        }
        catch (NpgsqlException)
        {
            // The session has ended, and its locks with it.
        }
        _connection.Dispose();
    }

    private void ExecuteBriefly(string sql)
    {
        using var command = new NpgsqlCommand(sql, _connection) { CommandTimeout = PingTimeoutSeconds };
        command.ExecuteNonQuery();
    }

    private static WriterSession Open(
        PostgresConnections connections,
        Func<NpgsqlConnection, SessionSettings> chooseSettings,
        Action<NpgsqlConnection> prepareTables
    )
    {
        var connection = connections.FindPrimary();
        try
        {
            PoolerCheck.RequireOwnSession(connection, connections.OpenWithoutSettings);
            RequireSafe(connection.QueryValue($"SELECT {UnsafeSetting}"));
            var settings = chooseSettings(connection);
            settings.ApplyTo(connection);
            prepareTables(connection);
            if (!AdvisoryLocks.TryLockStore(connection, settings.Shared))
                throw new StoreInUseException();
            return new WriterSession(connection, settings);
        }
        catch
        {
            connection.Dispose();
            throw;
        }
    }

    private static void RequireSafe(object? unsafeSetting)
    {
        if (unsafeSetting is string setting)
            throw new InvalidDataException($"the server has {setting}, so nothing that it confirms is safe");
    }
}

/// <summary>Another process holds the store's lock.</summary>
internal sealed class StoreInUseException() : Exception("it is in use by another Mq");
