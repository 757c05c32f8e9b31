using Npgsql;

namespace Mq.Cluster.Postgres;

/// <summary>
/// Notices that a commit's wait for the synchronous standby was cancelled, by a timeout or by an operator. PostgreSQL
/// reports such a commit as a success, with only a warning, although a failover would lose it.
/// </summary>
internal sealed class StandbyWait
{
    private bool _wasCancelled;

    // The warning has no code of its own, and its text may be in any language.
    public StandbyWait(NpgsqlConnection connection) =>
        connection.Notice += (_, e) => _wasCancelled |= e.Notice.Routine == "SyncRepWaitForLSN";

    public void Reset() => _wasCancelled = false;

    public void RequireConfirmed()
    {
        if (_wasCancelled)
            throw new PostgresStoreException("its synchronous standby has not confirmed the commit", isTransient: true);
    }
}
