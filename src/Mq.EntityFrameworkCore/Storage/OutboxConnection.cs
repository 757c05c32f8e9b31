using System.Data.Common;
using static System.FormattableString;

namespace Mq.EntityFrameworkCore.Storage;

/// <summary>
/// An open connection of the relay's. It begins no transaction, so it holds a lock only while a statement runs.
/// </summary>
internal sealed class OutboxConnection(DbConnection connection, OutboxSql sql, CancellationToken cancellationToken)
{
    private const long SqliteBusyTimeoutMilliseconds = 1000;

    public OutboxSql Sql => sql;

    public DbCommand CreateCommand(string text, params ReadOnlySpan<(string Name, string Value)> parameters)
    {
        var command = connection.CreateCommand();
        command.CommandText = text;
        foreach (var (name, value) in parameters)
        {
            var parameter = command.CreateParameter();
            parameter.ParameterName = name;
            parameter.Value = value;
            command.Parameters.Add(parameter);
        }
        return command;
    }

    /// <summary>Returns the first value that the query gives, or null.</summary>
    public async Task<object?> QueryAsync(string text, params (string Name, string Value)[] parameters)
    {
        using var command = CreateCommand(text, parameters);
        var value = await command.ExecuteScalarAsync(cancellationToken).ConfigureAwait(false);
        return value is DBNull ? null : value;
    }

    /// <summary>Returns how many rows changed.</summary>
    public async Task<int> ExecuteAsync(string text, params (string Name, string Value)[] parameters)
    {
        using var command = CreateCommand(text, parameters);
        if (!sql.IsSqlite)
            return await command.ExecuteNonQueryAsync(cancellationToken).ConfigureAwait(false);

        // The driver tries a locked database only every 150 ms, and so would seldom get a turn between busy writers.
        // SQLite's own wait tries far more often. The connection is from the application's pool, so it is put back.
        using var pragma = CreateCommand("PRAGMA busy_timeout");
        var applicationTimeout = (long)pragma.ExecuteScalar()!;
        SetBusyTimeout(SqliteBusyTimeoutMilliseconds);
        try
        {
            return await command.ExecuteNonQueryAsync(cancellationToken).ConfigureAwait(false);
        }
        finally
        {
            SetBusyTimeout(applicationTimeout);
        }
    }

    private void SetBusyTimeout(long milliseconds)
    {
        using var pragma = CreateCommand(Invariant($"PRAGMA busy_timeout = {milliseconds}"));
        pragma.ExecuteNonQuery();
    }
}
