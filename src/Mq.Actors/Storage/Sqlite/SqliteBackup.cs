using System.Data.Common;
using Microsoft.Data.Sqlite;

namespace Mq.Storage;

/// <summary>Copies a database that is being written to. The copy is made beside it, where there is most likely to be room.</summary>
internal static class SqliteBackup
{
    private const string Suffix = "-backup-";

    // With an identity of its own, the copy is not held to the marks of the store that went on without it.
    // It brings its own instead, so that damage to its end is noticed too.
    private const string Seal = """
        UPDATE mq_store SET id = random();
        REPLACE INTO mq_backup SELECT persistence_id, max(sequence_number) FROM mq_journal GROUP BY persistence_id;
        """;

    public static Stream Make(Func<DbConnection> connect, string database)
    {
        var path = database + Suffix + Guid.NewGuid().ToString("N");
        try
        {
            using (var source = connect())
                Execute(source, "VACUUM INTO @path", path);
            using (
                var copy = new SqliteConnection(
                    new SqliteConnectionStringBuilder { DataSource = path, Pooling = false }.ToString()
                )
            )
            {
                copy.Open();
                Execute(copy, Seal, path);
            }
            return new FileStream(
                path,
                FileMode.Open,
                FileAccess.Read,
                FileShare.None,
                0,
                FileOptions.DeleteOnClose | FileOptions.SequentialScan
            );
        }
        catch (Exception e) when (e is DbException or IOException)
        {
            File.Delete(path);
            throw new MqException(MqError.Unavailable, $"The backup of {database} failed: {e.Message}", e);
        }
    }

    /// <summary>Those of a process that was killed.</summary>
    public static void RemoveLeftovers(string database) =>
        Array.ForEach(
            Directory.GetFiles(
                Path.GetDirectoryName(database)!,
                Path.GetFileName(database) + Suffix + new string('?', 32)
            ),
            File.Delete
        );

    private static void Execute(DbConnection connection, string sql, string path)
    {
        using var command = connection.CreateCommand();
        command.CommandText = sql;
        command.Parameters.Add(new SqliteParameter("@path", path));
        command.ExecuteNonQuery();
    }
}
