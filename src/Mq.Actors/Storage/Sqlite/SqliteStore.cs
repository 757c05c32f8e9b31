using System.Data.Common;
using System.Text.Json;
using Microsoft.Data.Sqlite;
using Mq.Formatting;

namespace Mq.Storage;

/// <summary>
/// A data folder: the database <c>mq.db</c>, the lock file that keeps a second host out, and the confirmation marks.
/// </summary>
internal sealed class SqliteStore : SqlStore
{
    /// <summary>How long a connection waits while another holds the database's lock.</summary>
    public const int BusyTimeoutSeconds = 5;

    public const string FileName = "mq.db";

    private readonly string _path;
    private readonly WalCheckpointer _checkpointer;
    private FileStream? _lockFile;
    private ConfirmationMarks? _marks;
    private int _backingUp;

    private SqliteStore(string folder, SqliteOpenMode mode)
    {
        _path = Path.Combine(Path.GetFullPath(folder), FileName);
        var settings = new SqliteConnectionStringBuilder
        {
            DataSource = _path,
            Mode = mode,
            DefaultTimeout = BusyTimeoutSeconds,
        };
        ConnectionString = settings.ToString();
        _checkpointer = new WalCheckpointer(Connect);
    }

    public override string Description => _path;

    public override bool IsExclusive => true;
    public string ConnectionString { get; }

    public static bool Exists(string folder) => File.Exists(Path.Combine(folder, FileName));

    public static SqliteStore Open(string folder)
    {
        var store = new SqliteStore(folder, SqliteOpenMode.ReadWriteCreate);
        store.OpenOrDispose(() => store.PrepareToWrite(folder));
        return store;
    }

    public static SqliteStore OpenToRead(string folder)
    {
        var store = new SqliteStore(folder, SqliteOpenMode.ReadOnly);
        store.OpenOrDispose(() => store.RequireDatabase(folder));
        return store;
    }

    /// <summary>On macOS, a plain fsync leaves the data in the drive's cache. Other systems ignore this.</summary>
    public static void UseFullSync(DbConnection connection)
    {
        var handle = ((SqliteConnection)connection).Handle;
        var result = SQLitePCL.raw.sqlite3_exec(handle, "PRAGMA fullfsync = ON; PRAGMA checkpoint_fullfsync = ON");
        SqliteException.ThrowExceptionForRC(result, handle);
    }

    // The writer has a thread of its own, since SQLite's asynchronous calls block.
    public override string ConfigureJournal() =>
        $"""
            class = "{typeof(SharedCommitJournal).FullName}, Mq.Actors"
            materializer-dispatcher = mq-actors.writer
            provider-name = "{SqliteJournalProvider.Register()}"
            connection-string = "{JsonEncodedText.Encode(ConnectionString)}"
            """;

    public override void Confirm(string journal, long sequence, long bytes)
    {
        _marks!.Write(journal, sequence);
        _checkpointer.OnWritten(bytes);
    }

    public override long LastConfirmed(string journal)
    {
        var inMarksFile = _marks?.Read(journal) ?? 0;
        // A database that was restored from a backup has its marks inside it.
        const string sql = "SELECT sequence_number FROM mq_backup WHERE persistence_id = @p0";
        var inBackup = Query(sql, row => row.GetInt64(0), journal).SingleOrDefault();
        return Math.Max(inMarksFile, inBackup);
    }

    public override Stream Backup()
    {
        var wasIdle = Interlocked.Exchange(ref _backingUp, 1) == 0;
        Require.That(wasIdle, "A backup is being made already; try again when it has ended.", MqError.Conflict);
        try
        {
            return SqliteBackup.Create(Connect, _path);
        }
        finally
        {
            _backingUp = 0;
        }
    }

    public override void Dispose()
    {
        _checkpointer.Dispose();
        using (var connection = new SqliteConnection(ConnectionString))
            SqliteConnection.ClearPool(connection);
        _marks?.Dispose();
        _lockFile?.Dispose();
    }

    protected override DbConnection Connect()
    {
        var connection = new SqliteConnection(ConnectionString);
        connection.Open();
        UseFullSync(connection);
        return connection;
    }

    protected override void Upgrade(DbConnection connection) => SqliteSchema.Upgrade(connection);

    // The reader's own GetBytes would copy the value into a new array first.
    protected override ArraySegment<byte> ReadBytes(DbDataReader row, int column, PageBuffer buffer)
    {
        var value = SQLitePCL.raw.sqlite3_column_blob(((SqliteDataReader)row).Handle, column);
        var bytes = buffer.Take(value.Length);
        value.CopyTo(bytes);
        return bytes;
    }

    private void PrepareToWrite(string folder)
    {
        Directory.CreateDirectory(folder);
        _lockFile = LockFolder(Path.GetDirectoryName(_path)!);
        SqliteBackup.RemoveLeftovers(_path);
        var marksPath = _path + "-marks";
        if (File.Exists(_path))
            CheckExistingDatabase(marksPath);
        else
            File.Delete(marksPath);
        using var connection = Connect();
        var storeId = SqliteSchema.Prepare(connection);
        _marks = new ConfirmationMarks(marksPath, storeId);
    }

    // This uses a connection that cannot write, so that a store that is refused stays as it was.
    private void CheckExistingDatabase(string marksPath)
    {
        var isBlank = SqliteSchema.IsBlank(_path);
        if (isBlank && File.Exists(marksPath))
        {
            throw new InvalidDataException(
                $"it is empty, though it has held a queue; restore a backup, or delete {marksPath} to start afresh"
            );
        }
    }

    private void RequireDatabase(string folder)
    {
        var exists = File.Exists(_path) && !SqliteSchema.IsBlank(_path);
        Require.That(exists, $"There is no store in {Path.GetFullPath(folder)}.", MqError.NotFound);
    }

    private void OpenOrDispose(Action open)
    {
        try
        {
            open();
        }
        catch (Exception e)
        {
            Dispose();
            if (e is MqException)
                throw;
            var isFileError = e is IOException or UnauthorizedAccessException;
            var advice = isFileError ? " Choose a data folder that this user can write." : "";
            throw new MqException(
                MqError.StoreRefused,
                $"The store {_path} cannot be opened: {Phrases.Ending(e.Message)}{advice}",
                e
            );
        }
    }

    private static FileStream LockFolder(string folder)
    {
        var path = Path.Combine(folder, "mq.lock");
        try
        {
            return new FileStream(path, FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.None);
        }
        catch (IOException e) when (FileLocks.IsHeldByAnother(e))
        {
            throw new MqException(
                MqError.StoreRefused,
                $"The data folder {folder} is in use by another Mq; stop that one, or choose another folder.",
                e
            );
        }
    }
}
