using Npgsql;

namespace Mq.Cluster.Postgres;

/// <summary>
/// Opens a store's connections, to the primary if there are several hosts. It shares no pool with the application.
/// </summary>
internal sealed class PostgresConnections : IDisposable
{
    /// <summary>The writer and a node's heartbeat have one more each, and a check for a pooler borrows one.</summary>
    private const int MaxPoolSize = 7;

    private const int MaxCommandSeconds = 30;

    private readonly NpgsqlDataSource _pooled;
    private readonly NpgsqlDataSource _unpooled;
    private volatile SessionSettings? _session;

    public PostgresConnections(NpgsqlConnectionStringBuilder given)
    {
        var settings = WithOwnSettings(given);
        PoolSize = settings.MaxPoolSize;
        _pooled = Build(
            new NpgsqlDataSourceBuilder(settings.ToString()).UsePhysicalConnectionInitializer(
                connection => _session?.ApplyTo(connection),
                connection => throw new NotSupportedException("The store opens its connections synchronously.")
            )
        );
        settings.Pooling = false;
        _unpooled = Build(new NpgsqlDataSourceBuilder(settings.ToString()));
    }

    public int PoolSize { get; }

    /// <summary>Gives every later connection these settings. A store that only reads has none.</summary>
    public void Use(SessionSettings session) => _session = session;

    public NpgsqlConnection OpenPooled() => Open(_pooled);

    public NpgsqlConnection OpenUnpooled()
    {
        var connection = OpenWithoutSettings();
        try
        {
            _session?.ApplyTo(connection);
            return connection;
        }
        catch
        {
            connection.Dispose();
            throw;
        }
    }

    /// <summary>Behind a pooler that lends out its sessions, settings would reach its other clients.</summary>
    public NpgsqlConnection OpenWithoutSettings() => Open(_unpooled);

    /// <summary>Drops the idle connections, which may lead to a server that has gone.</summary>
    public void ClearPool() => _pooled.Clear();

    public void Dispose()
    {
        _pooled.Dispose();
        _unpooled.Dispose();
    }

    private static NpgsqlConnectionStringBuilder WithOwnSettings(NpgsqlConnectionStringBuilder given)
    {
        var settings = new NpgsqlConnectionStringBuilder(given.ToString())
        {
            // Mq's work is no part of the application's TransactionScope.
            Enlist = false,
            Multiplexing = false,
            // A reset would undo the session's settings.
            NoResetOnClose = true,
            MinPoolSize = 0,
            MaxPoolSize = Math.Clamp(given.MaxPoolSize, 1, MaxPoolSize),
            CommandTimeout = given.CommandTimeout is > 0 and < MaxCommandSeconds
                ? given.CommandTimeout
                : MaxCommandSeconds,
            // A commit that times out is cancelled. Its backend would otherwise wait as long as the standby is away.
            CancellationTimeout = 2000,
            LoadBalanceHosts = false,
            HostRecheckSeconds = 1,
            TcpKeepAlive = true,
            TcpKeepAliveTime = 2,
            TcpKeepAliveInterval = 1,
        };
        settings.Remove("Target Session Attributes");
        return settings;
    }

    // Mq uses built-in types only, so it need not read the server's catalogue of types.
    private static NpgsqlDataSource Build(NpgsqlDataSourceBuilder builder) =>
        builder.ConfigureTypeLoading(types => types.EnableTypeLoading(false)).Build();

    private static NpgsqlConnection Open(NpgsqlDataSource source)
    {
        try
        {
            return source is NpgsqlMultiHostDataSource hosts
                ? hosts.OpenConnection(TargetSessionAttributes.Primary)
                : source.OpenConnection();
        }
        catch (Exception e) when (e is not ObjectDisposedException)
        {
            throw PostgresStoreException.OfConnecting(e);
        }
    }
}
