using Npgsql;

namespace Mq.Cluster.Postgres;

/// <summary>
/// Opens a store's connections, all to the server that was last found to be the primary. Npgsql would choose among
/// several hosts for each connection, and so wait for a dead one again and again, or read from a former primary.
/// </summary>
internal sealed class PostgresConnections : IDisposable
{
    /// <summary>The writer and a node's heartbeat have one more each, and a check for a pooler borrows one.</summary>
    private const int MaxPoolSize = 7;

    private const int MaxCommandSeconds = 30;
    private const int ConnectSecondsWithSeveralHosts = 5;

    private readonly Server[] _servers;
    private volatile Server _primary;
    private volatile SessionSettings? _session;

    public PostgresConnections(NpgsqlConnectionStringBuilder given)
    {
        var settings = WithOwnSettings(given);
        var hosts = settings.Host!.Split(',', StringSplitOptions.TrimEntries);
        if (hosts.Length > 1 && !settings.ShouldSerialize("Timeout"))
            settings.Timeout = ConnectSecondsWithSeveralHosts;
        PoolSize = settings.MaxPoolSize;
        _servers = [.. hosts.Select(host => ServerAt(host, settings))];
        _primary = _servers[0];
    }

    public int PoolSize { get; }

    /// <summary>Gives every later connection these settings. A store that only reads has none.</summary>
    public void Use(SessionSettings session) => _session = session;

    /// <summary>Returns an unpooled connection to the primary, to which all later connections go too.</summary>
    public NpgsqlConnection FindPrimary()
    {
        var failures = new List<PostgresStoreException>();
        var lastKnown = _primary;
        foreach (var server in _servers.OrderBy(server => server != lastKnown))
        {
            try
            {
                var connection = Open(server.Unpooled, RequirePrimary);
                _primary = server;
                return connection;
            }
            catch (PostgresStoreException e)
            {
                failures.Add(e);
            }
        }
        // A lasting refusal by one host counts for more than that another is down.
        throw failures.Find(failure => !failure.IsTransient) ?? failures[0];
    }

    /// <summary>Lets a store that only reads choose among several hosts. A single one may be a standby.</summary>
    public void ChooseServerToRead()
    {
        if (_servers.Length > 1)
            FindPrimary().Dispose();
    }

    public NpgsqlConnection OpenPooled() => Open(_primary.Pooled);

    public NpgsqlConnection OpenUnpooled() => Open(_primary.Unpooled, ApplySettings);

    /// <summary>Behind a pooler that lends out its sessions, settings would reach its other clients.</summary>
    public NpgsqlConnection OpenWithoutSettings() => Open(_primary.Unpooled);

    /// <summary>Drops the idle connections, which may lead to a server that has gone.</summary>
    public void ClearPool() => _primary.Pooled.Clear();

    public void Dispose()
    {
        foreach (var server in _servers)
        {
            server.Pooled.Dispose();
            server.Unpooled.Dispose();
        }
    }

    private static NpgsqlConnectionStringBuilder WithOwnSettings(NpgsqlConnectionStringBuilder given)
    {
        var hasShorterTimeout = given.CommandTimeout is > 0 and < MaxCommandSeconds;
        return new NpgsqlConnectionStringBuilder(given.ToString())
        {
            // Mq's work is no part of the application's TransactionScope.
            Enlist = false,
            Multiplexing = false,
            // A reset would undo the session's settings.
            NoResetOnClose = true,
            MinPoolSize = 0,
            MaxPoolSize = Math.Clamp(given.MaxPoolSize, 1, MaxPoolSize),
            CommandTimeout = hasShorterTimeout ? given.CommandTimeout : MaxCommandSeconds,
            // A commit that times out is cancelled. Its backend would otherwise wait as long as the standby is away.
            CancellationTimeout = 2000,
            TcpKeepAlive = true,
            TcpKeepAliveTime = 2,
            TcpKeepAliveInterval = 1,
            // This also outranks PGTARGETSESSIONATTRS.
            TargetSessionAttributes = "any",
        };
    }

    private Server ServerAt(string host, NpgsqlConnectionStringBuilder settings)
    {
        var pooled = SourceBuilder(host, settings);
        pooled.UsePhysicalConnectionInitializer(ApplySettings, ApplySettingsAsync);
        var unpooled = SourceBuilder(host, settings);
        unpooled.ConnectionStringBuilder.Pooling = false;
        return new Server(pooled.Build(), unpooled.Build());
    }

    private static NpgsqlDataSourceBuilder SourceBuilder(string host, NpgsqlConnectionStringBuilder settings)
    {
        var builder = new NpgsqlDataSourceBuilder(settings.ToString());
        builder.ConnectionStringBuilder.Host = host;
        // Mq uses built-in types only, so it need not read the server's catalogue of types.
        return builder.ConfigureTypeLoading(types => types.EnableTypeLoading(false));
    }

    private void ApplySettings(NpgsqlConnection connection) => _session?.ApplyTo(connection);

    private Task ApplySettingsAsync(NpgsqlConnection connection) => Task.Run(() => ApplySettings(connection));

    private static void RequirePrimary(NpgsqlConnection connection)
    {
        if (connection.QueryValue("SELECT pg_is_in_recovery()") is true)
            throw new PostgresStoreException("it is a standby, or is still in recovery", isTransient: true);
    }

    private static NpgsqlConnection Open(NpgsqlDataSource source, Action<NpgsqlConnection>? prepare = null)
    {
        var connection = source.CreateConnection();
        try
        {
            connection.Open();
            prepare?.Invoke(connection);
            return connection;
        }
        catch (Exception e)
        {
            connection.Dispose();
            throw e as PostgresStoreException ?? PostgresStoreException.OfConnecting(e);
        }
    }

    private sealed record Server(NpgsqlDataSource Pooled, NpgsqlDataSource Unpooled);
}
