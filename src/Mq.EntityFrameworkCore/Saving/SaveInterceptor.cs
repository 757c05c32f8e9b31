using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Diagnostics;

namespace Mq.EntityFrameworkCore.Saving;

/// <summary>Tells the writer of each save, and renumbers its rows now if their commit will not be seen.</summary>
internal sealed class SaveInterceptor(OutboxWriter writer) : SaveChangesInterceptor
{
    public override int SavedChanges(SaveChangesCompletedEventData eventData, int result)
    {
        using var renumbering = writer.RenumberAfterSave();
        if (renumbering is not null)
        {
            // In a TransactionScope, EF Core has closed the connection by now.
            var database = eventData.Context!.Database;
            database.OpenConnection();
            try
            {
                renumbering.ExecuteNonQuery();
            }
            finally
            {
                database.CloseConnection();
            }
        }
        writer.OnSaved();
        return result;
    }

    public override async ValueTask<int> SavedChangesAsync(
        SaveChangesCompletedEventData eventData,
        int result,
        CancellationToken cancellationToken = default
    )
    {
        using var renumbering = writer.RenumberAfterSave();
        if (renumbering is not null)
        {
            var database = eventData.Context!.Database;
            await database.OpenConnectionAsync(cancellationToken).ConfigureAwait(false);
            try
            {
                await renumbering.ExecuteNonQueryAsync(cancellationToken).ConfigureAwait(false);
            }
            finally
            {
                await database.CloseConnectionAsync().ConfigureAwait(false);
            }
        }
        writer.OnSaved();
        return result;
    }

    public override void SaveChangesFailed(DbContextErrorEventData eventData) => writer.OnFailed();

    public override Task SaveChangesFailedAsync(
        DbContextErrorEventData eventData,
        CancellationToken cancellationToken = default
    )
    {
        writer.OnFailed();
        return Task.CompletedTask;
    }

    public override Task SaveChangesCanceledAsync(
        DbContextEventData eventData,
        CancellationToken cancellationToken = default
    )
    {
        writer.OnFailed();
        return Task.CompletedTask;
    }
}
