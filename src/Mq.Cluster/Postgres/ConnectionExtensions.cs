using Npgsql;

namespace Mq.Cluster.Postgres;

/// <summary>Runs statements that have no parameters.</summary>
internal static class ConnectionExtensions
{
    /// <summary>Returns the first value of the first row.</summary>
    public static object? QueryValue(this NpgsqlConnection connection, string sql)
    {
        using var command = new NpgsqlCommand(sql, connection);
        return command.ExecuteScalar();
    }

    public static void Execute(this NpgsqlConnection connection, string sql) => connection.QueryValue(sql);
}
