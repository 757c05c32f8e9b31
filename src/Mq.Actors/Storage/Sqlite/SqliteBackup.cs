using System.Data.Common;
using Microsoft.Data.Sqlite;

namespace Mq.Storage;

/// <summary>
/// Copies a database that is being written to. The copy is made beside it, where there is most likely to be room.
/// </summary>
internal static class SqliteBackup
{
    // A copy's name is that of the database, this suffix, and a GUID.
    private const string Suffix = "-backup-";
    private const int GuidLength = 32;

    // With an id of its own, the copy is not held to the confirmation marks of the store that went on without it.
    // It brings its own marks instead, so that damage to its end is noticed too.
    private const string MakeIndependent = """
        UPDATE mq_store SET id = random();
        REPLACE INTO mq_backup SELECT persistence_id, max(sequence_number) FROM mq_journal GROUP BY persistence_id;
        """;

    public static Stream Create(Func<DbConnection> connect, string database)
    {
        var path = database + Suffix + Guid.NewGuid().ToString("N");
        try
        {
            using (var source = connect())
                Execute(source, "VACUUM INTO @path", path);
            var settings = new SqliteConnectionStringBuilder { DataSource = path, Pooling = false };
            using (var copy = new SqliteConnection(settings.ToString()))
            {
                copy.Open();
                SqliteStore.UseFullSync(copy);
                Execute(copy, MakeIndependent, path);
            }
            const FileOptions options = FileOptions.DeleteOnClose | FileOptions.SequentialScan;
            return new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.None, bufferSize: 0, options);
        }
        catch (Exception e) when (e is DbException or IOException)
        {
            File.Delete(path);
            throw new MqException(MqError.Unavailable, $"The backup of {database} failed: {e.Message}", e);
        }
    }

    /// <summary>Deletes the copies that a killed process left behind.</summary>
    public static void RemoveLeftovers(string database)
    {
        var folder = Path.GetDirectoryName(database)!;
        var pattern = Path.GetFileName(database) + Suffix + new string('?', GuidLength);
        foreach (var leftover in Directory.GetFiles(folder, pattern))
            File.Delete(leftover);
    }

    private static void Execute(DbConnection connection, string sql, string path)
    {
        using var command = connection.CreateCommand();
        command.CommandText = sql;
        command.Parameters.Add(new SqliteParameter("@path", path));
        command.ExecuteNonQuery();
    }
}
