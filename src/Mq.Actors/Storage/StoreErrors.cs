using System.Data.Common;
using Microsoft.Data.Sqlite;
using Mq.Formatting;

namespace Mq.Storage;

/// <summary>Turns whatever a database or the decoder throws into one clear <see cref="MqException"/>.</summary>
internal static class StoreErrors
{
    private const int SqliteCorrupt = 11;
    private const int SqliteNotADatabase = 26;

    /// <summary>Runs a read on behalf of a queue. An error says whether the store is unavailable or damaged.</summary>
    public static T Translate<T>(IStore store, string queue, Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception e) when (e is not (MqException or OperationCanceledException or OutOfMemoryException))
        {
            var reason = Phrases.Ending(e.Message);
            if (IsTransient(e))
            {
                throw new MqException(
                    MqError.Unavailable,
                    $"Queue '{queue}' cannot read its store {store.Description}: {reason}",
                    e
                );
            }
            throw new MqException(
                MqError.StoreRefused,
                $"Queue '{queue}' is damaged in {store.Description}: {reason} Restore a backup.",
                e
            );
        }
    }

    private static bool IsTransient(Exception error)
    {
        var isCorruption = error is SqliteException { SqliteErrorCode: SqliteCorrupt or SqliteNotADatabase };
        return error is DbException && !isCorruption;
    }
}
