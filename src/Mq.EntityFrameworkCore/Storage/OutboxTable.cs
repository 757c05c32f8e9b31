using System.Data.Common;
using System.Security.Cryptography;

namespace Mq.EntityFrameworkCore.Storage;

/// <summary>What the relay does with the outbox's rows. No method holds a connection after it returns.</summary>
internal sealed class OutboxTable(OutboxDatabase database)
{
    private const int RandomNameLength = 16;

    /// <summary>The outbox's name. One that has none yet takes <paramref name="proposal"/>, or a random one.</summary>
    public Task<string> GetNameAsync(string? proposal, CancellationToken cancellationToken) =>
        database.UseAsync(
            async db =>
            {
                if (await db.QueryAsync(db.Sql.SelectName).ConfigureAwait(false) is string name)
                    return name;
                proposal ??= RandomNumberGenerator.GetHexString(RandomNameLength, lowercase: true);
                await db.ExecuteAsync(db.Sql.InsertName, ("name", proposal)).ConfigureAwait(false);

                // Another replica may have been first.
                return (string)(await db.QueryAsync(db.Sql.SelectName).ConfigureAwait(false))!;
            },
            cancellationToken
        );

    public async Task<bool> HasWaitingAsync(CancellationToken cancellationToken) =>
        await database.UseAsync(db => db.QueryAsync(db.Sql.SelectAnyWaiting), cancellationToken).ConfigureAwait(false)
            is not null;

    public async Task<bool> HasWaitingAsync(Lane lane, CancellationToken cancellationToken) =>
        await database
            .UseAsync(db => db.QueryAsync(db.Sql.SelectAnyIn(lane), ("queue", lane.Queue)), cancellationToken)
            .ConfigureAwait(false)
            is not null;

    /// <summary>The names of the queues that rows wait for.</summary>
    public Task<List<string>> ListQueuesAsync(CancellationToken cancellationToken) =>
        database.UseAsync(
            async db =>
            {
                var queues = new List<string>();
                var next = await db.QueryAsync(db.Sql.SelectFirstQueue).ConfigureAwait(false);
                while (next is string queue)
                {
                    queues.Add(queue);
                    next = await db.QueryAsync(db.Sql.SelectNextQueue, ("queue", queue)).ConfigureAwait(false);
                }
                return queues;
            },
            cancellationToken
        );

    public Task<RowPage> ReadAsync(Lane lane, int count, long bytes, CancellationToken cancellationToken) =>
        database.UseAsync(
            async db =>
            {
                var name = await db.QueryAsync(db.Sql.SelectName).ConfigureAwait(false);
                using var command = db.CreateCommand(db.Sql.SelectRows(lane, count, bytes), ("queue", lane.Queue));
                var reader = await command.ExecuteReaderAsync(cancellationToken).ConfigureAwait(false);
                await using var disposeReader = reader.ConfigureAwait(false);
                var rows = new List<Row>();
                while (await reader.ReadAsync(cancellationToken).ConfigureAwait(false))
                    rows.Add(ReadRow(reader));
                return new RowPage(name as string, rows);
            },
            cancellationToken
        );

    /// <summary>Deletes those of the rows that are still there.</summary>
    public Task DeleteAsync(IReadOnlyList<RowKey> rows, CancellationToken cancellationToken) =>
        rows.Count == 0
            ? Task.CompletedTask
            : database.UseAsync(db => db.ExecuteAsync(db.Sql.Delete(rows)), cancellationToken);

    /// <summary>Returns false if another replica has published the row or set it aside.</summary>
    public async Task<bool> SetAsideAsync(RowKey row, string reason, CancellationToken cancellationToken)
    {
        // A reason can quote a header, and PostgreSQL takes no null character in text.
        var storable = Errors.Shorten(reason).Replace('\0', '\uFFFD');
        var changed = await database
            .UseAsync(db => db.ExecuteAsync(db.Sql.SetAside(row), ("reason", storable)), cancellationToken)
            .ConfigureAwait(false);
        return changed > 0;
    }

    public async Task<long> CountSetAsideAsync(CancellationToken cancellationToken) =>
        (long)
            (
                await database
                    .UseAsync(db => db.QueryAsync(db.Sql.CountSetAside), cancellationToken)
                    .ConfigureAwait(false)
            )!;

    public Task<int> PutBackAsync(long? id, CancellationToken cancellationToken) =>
        database.UseAsync(db => db.ExecuteAsync(db.Sql.PutBack(id)), cancellationToken);

    private static Row ReadRow(DbDataReader reader)
    {
        var key = new RowKey(reader.GetInt64(0), reader.GetInt32(1));
        return new Row(key, ReadTime(reader, 2), reader.GetFieldValue<byte[]>(3));
    }

    private static DateTime ReadTime(DbDataReader reader, int column)
    {
        try
        {
            var time = reader.GetDateTime(column);
            return time.Kind == DateTimeKind.Local ? time.ToUniversalTime() : time;
        }
        catch (FormatException)
        {
            // SQLite takes any text as a time, and that must not hold the other rows up.
            return DateTime.MinValue;
        }
    }
}
