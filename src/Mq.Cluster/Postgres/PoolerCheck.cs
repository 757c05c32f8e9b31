using Npgsql;

namespace Mq.Cluster.Postgres;

/// <summary>Refuses a pooler that lends a session to other clients. Locks and settings belong to a session.</summary>
internal static class PoolerCheck
{
    // A busy pooler may hand out the same sessions by chance, but hardly several times running.
    private const int Rounds = 3;

    /// <exception cref="InvalidDataException">The connection does not keep one session to itself.</exception>
    public static void RequireOwnSession(NpgsqlConnection connection, Func<NpgsqlConnection> openAnother)
    {
        // A pooler makes up the process id that it announces.
        var backend = BackendOf(connection);
        if (backend == connection.ProcessID)
            return;
        using var other = openAnother();
        for (var round = 0; round < Rounds; round++)
        {
            // The transaction occupies the session that was used last, if that is free to take.
            Begin(other);
            var isOwn = BackendOf(other) != backend && BackendOf(connection) == backend;
            other.Execute("ROLLBACK");
            // A pooler that takes its sessions in turn shows itself only when both are free.
            if (!isOwn || BackendOf(connection) != backend || BackendOf(connection) != backend)
                throw Refusal("transaction");
        }
    }

    private static void Begin(NpgsqlConnection connection)
    {
        try
        {
            connection.Execute("BEGIN");
        }
        catch (PostgresException e) when (e.MessageText.Contains("statement pooling", StringComparison.Ordinal))
        {
            throw Refusal("statement");
        }
    }

    private static int BackendOf(NpgsqlConnection connection) => (int)connection.QueryValue("SELECT pg_backend_pid()")!;

    private static InvalidDataException Refusal(string mode) =>
        new(
            $"it is behind a pooler with {mode} pooling, where Mq can keep no lock; "
                + "use session pooling (pool_mode = session in PgBouncer), or connect to the server itself"
        );
}
