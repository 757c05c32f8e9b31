using System.Data.Common;
using Mq.Formatting;
using Mq.Storage;
using Npgsql;

namespace Mq.Cluster.Postgres;

/// <summary>A PostgreSQL database, for one process or for the nodes of one cluster.</summary>
internal sealed class PostgresStore : SqlStore
{
    private static readonly TimeSpan TurnTimeout = TimeSpan.FromSeconds(60);

    private readonly string _id = Guid.NewGuid().ToString();
    private readonly PostgresConnections _connections;

    // Npgsql's own wait for a connection needs the thread pool, which the callers who wait may have filled.
    private readonly SemaphoreSlim _poolTurns;

    /// <summary>It is null if the store was opened only to read.</summary>
    private SessionKeeper? _keeper;

    private PostgresStore(NpgsqlConnectionStringBuilder settings)
    {
        Description = Describe(settings);
        _connections = new PostgresConnections(settings);
        _poolTurns = new SemaphoreSlim(_connections.PoolSize);
    }

    public override string Description { get; }

    // Even a single host loses its lock when the server restarts.
    public override bool IsExclusive => false;

    public CommitsInFlight Commits => _keeper!.Commits;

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
        PostgresStore? store = null;
        try
        {
            store = new PostgresStore(settings);
            store.StartWriter(shared);
            return store;
        }
        catch (StoreInUseException)
        {
            store?.Dispose();
            throw new MqException(
                MqError.StoreRefused,
                $"{Describe(settings)} is in use by another Mq. Stop that one, or run both as nodes of one cluster."
            );
        }
        catch (Exception e)
        {
            store?.Dispose();
            throw CannotOpen(Describe(settings), e);
        }
    }

    /// <summary>Takes no lock and changes nothing. Returns null if the database has no store.</summary>
    public static PostgresStore? OpenToRead(string connectionString)
    {
        var settings = Parse(connectionString);
        PostgresStore? store = null;
        try
        {
            store = new PostgresStore(settings);
            if (store.HasReadableTables())
                return store;
        }
        catch (Exception e)
        {
            store?.Dispose();
            throw CannotOpen(Describe(settings), e);
        }
        store.Dispose();
        return null;
    }

    /// <summary>Makes this process a node of that kind, and keeps nodes of the other kind out.</summary>
    /// <exception cref="MqException">Nodes of the other kind have the store.</exception>
    public void ClaimFor(ClusterKind kind)
    {
        try
        {
            _keeper!.ClaimFor(kind);
        }
        catch (Exception e)
        {
            throw CannotOpen(Description, e);
        }
    }

    public override string ConfigureJournal()
    {
        JournalProvider.Register(_id, _keeper!);
        return $"""
            provider-name = "{JournalProvider.RegisteredName}"
            connection-string = "{_id}"
            use-clone-connection = false
            """;
    }

    public override void BeginCommit(string journal) => Commits.Begin(journal);

    public override Exception? EndCommit(string journal) => Commits.End(journal);

    // Noticing that the end of its log is lost is the server's job.
    public override void Confirm(string journal, long sequence, long bytes) { }

    public override long LastConfirmed(string journal) => 0;

    public override Stream Backup() =>
        throw new MqException(MqError.Conflict, "A PostgreSQL store is backed up with its own tools, such as pg_dump.");

    /// <summary>A connection from the pool, for a short use.</summary>
    public NpgsqlConnection OpenConnection() => _connections.OpenPooled();

    /// <summary>A connection outside the pool, for a caller that keeps it and must not wait behind readers.</summary>
    public NpgsqlConnection OpenUnpooled() => _connections.OpenUnpooled();

    public override void Dispose()
    {
        JournalProvider.Unregister(_id);
        _keeper?.Dispose();
        _connections.Dispose();
    }

    protected override DbConnection Connect() => OpenConnection();

    protected override void BeginTurn()
    {
        if (!_poolTurns.Wait(TurnTimeout))
            throw new PostgresStoreException("all of Mq's connections to it are busy", isTransient: true);
    }

    protected override void EndTurn() => _poolTurns.Release();

    protected override void RequireWritable()
    {
        if (_keeper is { IsLockedOut: true })
            throw new PostgresStoreException($"{Description} is in use by another Mq", isTransient: true);
    }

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

    private void StartWriter(bool shared)
    {
        var session = WriterSession.OpenFirst(_connections, shared);
        _connections.Use(session.Settings);
        _keeper = new SessionKeeper(_connections, session);
    }

    private bool HasReadableTables()
    {
        _connections.ChooseServerToRead();
        using var connection = OpenConnection();
        if (PostgresSchema.IsBlank(connection))
            return false;
        PostgresSchema.RequireReadableFormat(connection);
        return true;
    }

    private static string Describe(NpgsqlConnectionStringBuilder settings)
    {
        // Each of several hosts may have its own port.
        var hosts = settings.Host!.Contains(',') ? settings.Host : $"{settings.Host}:{settings.Port}";
        return $"PostgreSQL at {hosts}/{settings.Database}";
    }

    private static MqException BadConnectionString() =>
        new(
            MqError.Invalid,
            "The connection string must be like Host=127.0.0.1;Database=mq;Username=mq;Password=secret."
        );

    private static MqException CannotOpen(string description, Exception cause)
    {
        var reason = Phrases.Ending(cause.GetBaseException().Message);
        return new MqException(MqError.StoreRefused, $"{description} cannot be opened: {reason}", cause);
    }
}
