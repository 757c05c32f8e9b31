using System.Data.Common;
using Mq.Formatting;
using Mq.Storage;
using Npgsql;

namespace Mq.Cluster.Postgres;

/// <summary>A PostgreSQL database, for one process or for the nodes of one cluster.</summary>
internal sealed class PostgresStore : SqlStore
{
    /// <summary>Holds the store's advisory locks. It is null if the store was opened only to read.</summary>
    private readonly NpgsqlConnection? _lockConnection;

    private PostgresStore(NpgsqlConnectionStringBuilder settings, NpgsqlConnection? lockConnection)
    {
        ConnectionString = settings.ToString();
        Description = Describe(settings);
        _lockConnection = lockConnection;
    }

    public override string Description { get; }

    // Even a single host loses its lock when the server restarts.
    public override bool IsExclusive => false;

    public override string Provider => "PostgreSQL.15";

    public override string ConnectionString { get; }

    // The server sends all that was selected, however little is read, so it must stop at a page's size itself.
    protected override string PageQuery =>
        $"""
            SELECT sequence_number, message
            FROM (
                SELECT *, sum(length(message)) OVER (ORDER BY sequence_number) - length(message) AS bytes_before
                FROM ({base.PageQuery}) AS some_commits
            ) AS sized
            WHERE bytes_before < {PageBytes} ORDER BY sequence_number
            """;

    /// <summary>Its error does not quote the text, which may hold a password.</summary>
    public static NpgsqlConnectionStringBuilder Parse(string connectionString)
    {
        NpgsqlConnectionStringBuilder settings;
        try
        {
            settings = new NpgsqlConnectionStringBuilder(connectionString);
        }
        catch (Exception e) when (e is ArgumentException or FormatException or KeyNotFoundException)
        {
            throw BadConnectionString();
        }
        if (string.IsNullOrWhiteSpace(settings.Host))
            throw BadConnectionString();
        return settings;
    }

    /// <summary>A cluster's nodes share the store with each other, and with nobody else.</summary>
    public static PostgresStore Open(string connectionString, bool shared)
    {
        var settings = Parse(connectionString);
        // A node that freezes in mid-commit holds the row that its partition's next owner must write.
        if (shared)
            settings.Options += " -c idle_in_transaction_session_timeout=10s -c statement_timeout=30s";

        NpgsqlConnection? lockConnection = null;
        try
        {
            var unpooled = new NpgsqlConnectionStringBuilder(connectionString) { Pooling = false };
            lockConnection = new NpgsqlConnection(unpooled.ToString());
            lockConnection.Open();
            // Such a server confirms before it flushes, unless a session asks otherwise. Stricter settings stay.
            if (lockConnection.QueryValue("SHOW synchronous_commit") is "off")
                settings.Options += " -c synchronous_commit=on";
            PostgresSchema.Prepare(lockConnection);
            Require.That(
                AdvisoryLocks.TryLockStore(lockConnection, shared),
                $"{Describe(settings)} is in use by another Mq. Stop that one, or run both as nodes of one cluster.",
                MqError.StoreRefused
            );
            return new PostgresStore(settings, lockConnection);
        }
        catch (Exception e)
        {
            lockConnection?.Dispose();
            throw CannotOpen(settings, e);
        }
    }

    /// <summary>Takes no lock and changes nothing. Returns null if the database has no store.</summary>
    public static PostgresStore? OpenToRead(string connectionString)
    {
        var settings = Parse(connectionString);
        var store = new PostgresStore(settings, lockConnection: null);
        try
        {
            if (store.HasReadableTables())
                return store;
        }
        catch (Exception e)
        {
            store.Dispose();
            throw CannotOpen(settings, e);
        }
        store.Dispose();
        return null;
    }

    // Noticing that the end of its log is lost is the server's job.
    public override void Confirm(string journal, long sequence, long bytes) { }

    public override long LastConfirmed(string journal) => 0;

    public override Stream Backup() =>
        throw new MqException(MqError.Conflict, "A PostgreSQL store is backed up with its own tools, such as pg_dump.");

    public NpgsqlConnection OpenConnection()
    {
        var connection = new NpgsqlConnection(ConnectionString);
        connection.Open();
        return connection;
    }

    /// <summary>A connection outside the pool, for a caller that keeps it and must not wait behind commits.</summary>
    public NpgsqlConnection OpenUnpooled()
    {
        var settings = new NpgsqlConnectionStringBuilder(ConnectionString) { Pooling = false, Enlist = false };
        var connection = new NpgsqlConnection(settings.ToString());
        connection.Open();
        return connection;
    }

    public override void Dispose()
    {
        using (var connection = new NpgsqlConnection(ConnectionString))
            NpgsqlConnection.ClearPool(connection);
        _lockConnection?.Dispose();
    }

    protected override DbConnection Connect() => OpenConnection();

    protected override void Upgrade(DbConnection connection)
    {
        using var transaction = connection.BeginTransaction();
        PostgresSchema.Upgrade((NpgsqlConnection)connection);
        transaction.Commit();
    }

    protected override ArraySegment<byte> ReadBytes(DbDataReader row, int column, PageBuffer buffer)
    {
        var length = row.GetBytes(column, dataOffset: 0, buffer: null, bufferOffset: 0, length: 0);
        var bytes = buffer.Take((int)length);
        using var value = row.GetStream(column);
        value.ReadExactly(bytes);
        return bytes;
    }

    private bool HasReadableTables()
    {
        using var connection = OpenConnection();
        if (PostgresSchema.IsBlank(connection))
            return false;
        PostgresSchema.RequireReadableFormat(connection);
        return true;
    }

    private static string Describe(NpgsqlConnectionStringBuilder settings) =>
        $"PostgreSQL at {settings.Host}:{settings.Port}/{settings.Database}";

    private static MqException BadConnectionString() =>
        new(
            MqError.Invalid,
            "The connection string must be like Host=127.0.0.1;Database=mq;Username=mq;Password=secret."
        );

    private static MqException CannotOpen(NpgsqlConnectionStringBuilder settings, Exception cause)
    {
        if (cause is MqException refusal)
            return refusal;
        var reason = Phrases.Ending(cause.GetBaseException().Message);
        return new MqException(MqError.StoreRefused, $"{Describe(settings)} cannot be opened: {reason}", cause);
    }
}
