using System.Data.Common;
using Microsoft.EntityFrameworkCore.Diagnostics;
using Mq.EntityFrameworkCore.Storage;

namespace Mq.EntityFrameworkCore.Saving;

/// <summary>
/// Gives SQLite connections a busy timeout, unless they have one. The relay is one more writer, and without a timeout
/// the driver sleeps for 150 ms whenever it meets a lock. SQLite's own wait begins at 1 ms.
/// </summary>
internal sealed class SqliteLockWait : DbConnectionInterceptor
{
    public override void ConnectionOpened(DbConnection connection, ConnectionEndEventData eventData)
    {
        if (eventData.Context?.Database.ProviderName != OutboxSql.SqliteProvider)
            return;
        using var pragma = connection.CreateCommand();
        pragma.CommandText = "PRAGMA busy_timeout";
        if (pragma.ExecuteScalar() is not 0L)
            return;
        pragma.CommandText = "PRAGMA busy_timeout = 500";
        pragma.ExecuteNonQuery();
    }

    // SQLite has no asynchronous calls.
    public override Task ConnectionOpenedAsync(
        DbConnection connection,
        ConnectionEndEventData eventData,
        CancellationToken cancellationToken = default
    )
    {
        ConnectionOpened(connection, eventData);
        return Task.CompletedTask;
    }
}
