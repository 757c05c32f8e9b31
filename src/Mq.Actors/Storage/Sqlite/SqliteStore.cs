using System.Data.Common;
using Microsoft.Data.Sqlite;
using Mq.Formatting;

namespace Mq.Storage;

/// <summary>A data folder: the database <c>mq.db</c>, the lock that keeps a second host out, and the marks.</summary>
internal sealed class SqliteStore : SqlStore
{
    private const string FileName = "mq.db";

    private readonly string _path;
    private readonly WalCheckpointer _copier;
    private FileStream? _lock;
    private ConfirmationMarks? _marks;
    private int _backingUp;

    private SqliteStore(string folder, SqliteOpenMode mode)
    {
        _path = Path.Combine(Path.GetFullPath(folder), FileName);
        ConnectionString = new SqliteConnectionStringBuilder
        {
            DataSource = _path,
            Mode = mode,
            DefaultTimeout = 5,
        }.ToString();
        _copier = new WalCheckpointer(Connect);
    }

    public override string Description => _path;

    public override bool IsExclusive => true;
    public override string Provider => "SQLite.MS";
    public override string ConnectionString { get; }

    public static SqliteStore Open(string folder) =>
        Opened(new SqliteStore(folder, SqliteOpenMode.ReadWriteCreate), store =>
        {
            Directory.CreateDirectory(folder);
            store._lock = Lock(Path.GetDirectoryName(store._path)!);
            SqliteBackup.RemoveLeftovers(store._path);
            var marks = store._path + "-marks";
            if (!File.Exists(store._path))
                File.Delete(marks);
            // Looked at through a connection that cannot write, so that a store that is refused stays as it was.
            else if (SqliteSchema.IsBlank(store._path) && File.Exists(marks))
                throw new InvalidDataException(
                    $"it is empty, though it has held a queue; restore a backup, or delete {marks} to start afresh"
                );
            using var connection = store.Connect();
            store._marks = new ConfirmationMarks(marks, SqliteSchema.Prepare(connection));
        });

    public static bool Exists(string folder) => File.Exists(Path.Combine(folder, FileName));

    public static SqliteStore OpenToRead(string folder) =>
        Opened(new SqliteStore(folder, SqliteOpenMode.ReadOnly), store =>
            Require.That(
                File.Exists(store._path) && !SqliteSchema.IsBlank(store._path),
                $"There is no store in {Path.GetFullPath(folder)}.",
                MqError.NotFound
            )
        );

    public override void Confirm(string journal, long sequence, long bytes)
    {
        _marks!.Write(journal, sequence);
        _copier.Count(bytes);
    }

    public override long Confirmed(string journal) =>
        Math.Max(
            _marks?.Read(journal) ?? 0,
            Query("SELECT sequence_number FROM mq_backup WHERE persistence_id = @p0", row => row.GetInt64(0), journal)
                .SingleOrDefault()
        );

    public override Stream Backup()
    {
        Require.That(
            Interlocked.Exchange(ref _backingUp, 1) == 0,
            "A backup is being made already; try again when it has ended.",
            MqError.Conflict
        );
        try
        {
            return SqliteBackup.Make(Connect, _path);
        }
        finally
        {
            _backingUp = 0;
        }
    }

    public override void Dispose()
    {
        _copier.Dispose();
        using (var connection = new SqliteConnection(ConnectionString))
            SqliteConnection.ClearPool(connection);
        _marks?.Dispose();
        _lock?.Dispose();
    }

    protected override DbConnection Connect()
    {
        var connection = new SqliteConnection(ConnectionString);
        connection.Open();
        return connection;
    }

    protected override void Upgrade(DbConnection connection) => SqliteSchema.Upgrade(connection);

    private static SqliteStore Opened(SqliteStore store, Action<SqliteStore> open)
    {
        try
        {
            open(store);
            return store;
        }
        catch (Exception e)
        {
            store.Dispose();
            if (e is MqException)
                throw;
            var advice = e is IOException or UnauthorizedAccessException
                ? " Choose a data folder that this user can write."
                : "";
            throw new MqException(
                MqError.StoreRefused,
                $"The store {store._path} cannot be opened: {Phrases.Ending(e.Message)}{advice}",
                e
            );
        }
    }

    private static FileStream Lock(string folder)
    {
        var path = Path.Combine(folder, "mq.lock");
        try
        {
            return new FileStream(path, FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.None);
        }
        // EWOULDBLOCK on Linux and on macOS, and Windows' sharing violation.
        catch (IOException e) when (e.HResult is 11 or 35 or unchecked((int)0x80070020))
        {
            throw new MqException(
                MqError.StoreRefused,
                $"The data folder {folder} is in use by another Mq; stop that one, or choose another folder.",
                e
            );
        }
    }
}
