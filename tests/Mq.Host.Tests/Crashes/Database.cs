using Microsoft.Data.Sqlite;

namespace Mq.Host.Tests.Crashes;

/// <summary>A host's database, as another process sees it.</summary>
internal sealed class Database : IDisposable
{
    private readonly SqliteConnection _connection;

    public Database(HostProcess host)
    {
        _connection = new SqliteConnection(
            $"Data Source={host.PathOf("data/mq.db")};Mode=ReadWrite;Pooling=false;Default Timeout=0"
        );
        _connection.Open();
    }

    /// <summary>Returns the first value if it is a number, or else zero.</summary>
    public long Run(string sql)
    {
        using var command = _connection.CreateCommand();
        command.CommandText = sql;
        return command.ExecuteScalar() as long? ?? 0;
    }

    public void Dispose() => _connection.Dispose();
}
