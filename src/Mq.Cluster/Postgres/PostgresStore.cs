using System.Data.Common;
using Mq.Formatting;
using Mq.Storage;
using Npgsql;

namespace Mq.Cluster.Postgres;

/// <summary>A PostgreSQL database, for one process or for the nodes of one cluster.</summary>
internal sealed class PostgresStore : SqlStore
{
    private NpgsqlConnection? _lock;

    private PostgresStore(NpgsqlConnectionStringBuilder settings) =>
        (ConnectionString, Description) = (
            settings.ToString(),
            $"PostgreSQL at {settings.Host}:{settings.Port}/{settings.Database}"
        );

    public override string Description { get; }

    // Even a single host loses its lock when the server restarts.
    public override bool IsExclusive => false;
    public override string Provider => "PostgreSQL.15";
    public override string ConnectionString { get; }

    // The server sends all that was selected, however little is read, so it must stop at a page's size itself.
    protected override string PageQuery =>
        $"""
            SELECT sequence_number, message
            FROM (SELECT *, sum(length(message)) OVER (ORDER BY sequence_number) - length(message) AS before FROM ({base.PageQuery}) AS some_commits) AS sized
            WHERE before < {PageBytes} ORDER BY sequence_number
            """;

    /// <summary>No message quotes the text, which may hold a password.</summary>
    public static NpgsqlConnectionStringBuilder Parse(string connectionString)
    {
        try
        {
            var settings = new NpgsqlConnectionStringBuilder(connectionString);
            return string.IsNullOrWhiteSpace(settings.Host) ? throw new FormatException() : settings;
        }
        catch (Exception e) when (e is ArgumentException or FormatException or KeyNotFoundException)
        {
            throw new MqException(
                MqError.Invalid,
                "The connection string must be like Host=127.0.0.1;Database=mq;Username=mq;Password=secret."
            );
        }
    }

    /// <summary>A cluster's nodes share the store with each other, and with nobody else.</summary>
    public static PostgresStore Open(string connectionString, bool shared)
    {
        var settings = Parse(connectionString);
        // A node that freezes in mid-commit holds the row that its partition's next owner must write.
        if (shared)
            settings.Options += " -c idle_in_transaction_session_timeout=10s -c statement_timeout=30s";
        var store = new PostgresStore(settings);
        try
        {
            var connection = store._lock = new NpgsqlConnection(
                new NpgsqlConnectionStringBuilder(connectionString) { Pooling = false }.ToString()
            );
            connection.Open();
            // Such a server confirms before it flushes, unless a session asks otherwise. Stricter settings are left alone.
            if (PostgresSchema.Scalar(connection, "SHOW synchronous_commit") is "off")
            {
                settings.Options += " -c synchronous_commit=on";
                store = new PostgresStore(settings) { _lock = connection };
            }
            PostgresSchema.Prepare(connection);
            PostgresSchema.Scalar(
                connection,
                $"SELECT pg_advisory_lock_shared({PostgresSchema.CurrentFormatLocks}, 'mq_store'::regclass::integer)"
            );
            var locked = PostgresSchema.Scalar(
                connection,
                $"SELECT pg_try_advisory_lock{(shared ? "_shared" : "")}({PostgresSchema.Locks}, 'mq_store'::regclass::integer)"
            );
            Require.That(
                locked is true,
                $"{store.Description} is in use by another Mq. Stop that one, or run both as nodes of one cluster.",
                MqError.StoreRefused
            );
            return store;
        }
        catch (Exception e)
        {
            store.Dispose();
            throw store.CannotOpen(e);
        }
    }

    /// <summary>Takes no lock and changes nothing. Null if the database has no store.</summary>
    public static PostgresStore? OpenToRead(string connectionString)
    {
        var store = new PostgresStore(Parse(connectionString));
        try
        {
            using var connection = store.Connection();
            if (PostgresSchema.IsBlank(connection))
                return null;
            PostgresSchema.ReadableFormat(connection);
            return store;
        }
        catch (Exception e)
        {
            store.Dispose();
            throw store.CannotOpen(e);
        }
    }

    // Noticing a lost end of its log is the server's job.
    public override void Confirm(string journal, long sequence, long bytes) { }

    public override long LastConfirmed(string journal) => 0;

    public override Stream Backup() =>
        throw new MqException(MqError.Conflict, "A PostgreSQL store is backed up with its own tools, such as pg_dump.");

    public NpgsqlConnection Connection()
    {
        var connection = new NpgsqlConnection(ConnectionString);
        connection.Open();
        return connection;
    }

    public override void Dispose()
    {
        using (var connection = new NpgsqlConnection(ConnectionString))
            NpgsqlConnection.ClearPool(connection);
        _lock?.Dispose();
    }

    protected override DbConnection Connect() => Connection();

    protected override void Upgrade(DbConnection connection) => PostgresSchema.Upgrade((NpgsqlConnection)connection);

    private MqException CannotOpen(Exception cause) =>
        cause as MqException
        ?? new MqException(
            MqError.StoreRefused,
            $"{Description} cannot be opened: {Phrases.Ending(cause.GetBaseException().Message)}",
            cause
        );
}
