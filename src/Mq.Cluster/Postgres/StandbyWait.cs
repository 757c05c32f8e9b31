using Npgsql;

namespace Mq.Cluster.Postgres;

/// <summary>
/// Notices that a commit's wait for the synchronous standby was cancelled, by a timeout or by an operator. PostgreSQL
/// reports such a commit as a success, with only a warning, although a failover would lose it.
/// </summary>
internal sealed class StandbyWait
{
    private bool _wasCancelled;

    public StandbyWait(NpgsqlConnection connection) => connection.Notice += OnNotice;

    /// <summary>It is raised before the commit returns.</summary>
    public event Action<Exception>? Cancelled;

    public void RequireConfirmed()
    {
        if (_wasCancelled)
            throw Unconfirmed();
    }

    private static PostgresStoreException Unconfirmed() =>
        new("its synchronous standby has not confirmed the commit", isTransient: true);

    private void OnNotice(object sender, NpgsqlNoticeEventArgs e)
    {
        // The warning has no code of its own, and its text may be in any language.
        if (e.Notice.Routine != "SyncRepWaitForLSN")
            return;
        _wasCancelled = true;
        Cancelled?.Invoke(Unconfirmed());
    }
}
