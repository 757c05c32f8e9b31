using System.Data.Common;

namespace Mq.EntityFrameworkCore.Storage;

/// <summary>
/// An open connection of the relay's. It begins no transaction, so it holds a lock only while a statement runs.
/// </summary>
internal sealed class OutboxConnection(DbConnection connection, OutboxSql sql, CancellationToken cancellationToken)
{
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
        return await command.ExecuteNonQueryAsync(cancellationToken).ConfigureAwait(false);
    }
}
