using System.Data;
using Npgsql;

namespace Mq.Cluster.Postgres;

/// <summary>
/// The session that holds the store's lock and writes all its commits. Since it is one session, a process that has lost
/// the lock cannot commit. One thread at a time may use it.
/// </summary>
internal sealed class WriterSession : IDisposable
{
    private const int BriefTimeoutSeconds = 5;

    private WriterSession(NpgsqlConnection connection, SessionSettings settings)
    {
        Connection = connection;
        Settings = settings;
        StandbyWait = new StandbyWait(connection);
    }

    public NpgsqlConnection Connection { get; }

    public SessionSettings Settings { get; }

    public StandbyWait StandbyWait { get; }

    /// <summary>False once the connection has broken, and the lock has gone with it.</summary>
    public bool IsOpen => Connection.State == ConnectionState.Open;

    /// <summary>Creates the store's tables if they are missing, and takes its lock.</summary>
    /// <exception cref="StoreInUseException">Another process has the lock.</exception>
    public static WriterSession OpenFirst(PostgresConnections connections, bool shared) =>
        Open(
            connections,
            connection => SessionSettings.For(connection, shared),
            session =>
            {
                PostgresSchema.Prepare(session.Connection);
                session.RequireStandby();
            }
        );

    /// <summary>Takes the locks again. It creates nothing, because a store that has vanished is not empty.</summary>
    /// <exception cref="StoreInUseException">Another process has the lock.</exception>
    public static WriterSession Reopen(PostgresConnections connections, SessionSettings settings, ClusterKind? kind) =>
        Open(
            connections,
            _ => settings,
            session =>
            {
                PostgresSchema.RequireReadableFormat(session.Connection);
                if (kind is not null)
                    session.ClaimFor(kind.Value);
            }
        );

    /// <exception cref="StoreInUseException">Nodes of the other kind have the store.</exception>
    public void ClaimFor(ClusterKind kind)
    {
        if (AdvisoryLocks.TryLockKind(Connection, kind))
            return;
        const string discovery = "discovery through the database";
        const string seeds = "seeds or an application's own cluster";
        var (own, other) = kind == ClusterKind.Discovery ? (discovery, seeds) : (seeds, discovery);
        throw new StoreInUseException(
            $"it is in use by nodes that use {other}, and this node uses {own}, so they would be two clusters; "
                + "stop all nodes of the other kind first"
        );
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
        Connection.Dispose();
    }

    /// <summary>A start can wait for a store that does not open, but not for a first commit that fails.</summary>
    private void RequireStandby()
    {
        // Locking a row changes nothing, and yet makes a commit that waits for the standby.
        ExecuteBriefly("SELECT FROM mq_store FOR KEY SHARE");
        StandbyWait.RequireConfirmed();
    }

    private void ExecuteBriefly(string sql)
    {
        using var command = new NpgsqlCommand(sql, Connection);
        command.CommandTimeout = Math.Min(Connection.CommandTimeout, BriefTimeoutSeconds);
        command.ExecuteNonQuery();
    }

    private static WriterSession Open(
        PostgresConnections connections,
        Func<NpgsqlConnection, SessionSettings> chooseSettings,
        Action<WriterSession> prepare
    )
    {
        var connection = connections.FindPrimary();
        try
        {
            PoolerCheck.RequireOwnSession(connection, connections.OpenWithoutSettings);
            PostgresSchema.RequireSafeSettings(connection);
            var session = new WriterSession(connection, chooseSettings(connection));
            session.Settings.ApplyTo(connection);
            prepare(session);
            if (!AdvisoryLocks.TryLockStore(connection, session.Settings.Shared))
                throw new StoreInUseException("it is in use by another Mq");
            return session;
        }
        catch
        {
            connection.Dispose();
            throw;
        }
    }
}

/// <summary>Another process holds a lock that keeps this one out of the store.</summary>
internal sealed class StoreInUseException(string message) : Exception(message);
