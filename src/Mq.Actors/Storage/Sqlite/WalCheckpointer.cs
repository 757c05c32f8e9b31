using System.Data.Common;

namespace Mq.Storage;

/// <summary>
/// Copies the write-ahead log into the database in the background. SQLite does so by itself, but inside whichever
/// commit fills the log; this leaves that commit little to do.
/// </summary>
internal sealed class WalCheckpointer(Func<DbConnection> connect) : IDisposable
{
    private const long BytesBetweenCheckpoints = 3 << 20;

    private readonly Lock _lock = new();
    private Task _checkpoint = Task.CompletedTask;
    private long _bytesSinceCheckpoint;
    private bool _disposed;

    /// <summary>Counts a commit's bytes, and starts a checkpoint if one is due.</summary>
    public void OnWritten(long bytes)
    {
        lock (_lock)
        {
            _bytesSinceCheckpoint += bytes;
            if (_bytesSinceCheckpoint < BytesBetweenCheckpoints || !_checkpoint.IsCompleted || _disposed)
                return;
            _bytesSinceCheckpoint = 0;
            _checkpoint = Task.Factory.StartNew(
                RunCheckpoint,
                CancellationToken.None,
                TaskCreationOptions.LongRunning,
                TaskScheduler.Default
            );
        }
    }

    public void Dispose()
    {
        lock (_lock)
            _disposed = true;
        _checkpoint.Wait();
    }

    private void RunCheckpoint()
    {
        try
        {
            using var connection = connect();
            using var command = connection.CreateCommand();
            command.CommandText = "PRAGMA wal_checkpoint(PASSIVE)";
            command.ExecuteNonQuery();
        }
        catch (DbException)
        {
            // The log keeps everything until a checkpoint succeeds, and a lasting fault shows in the commits.
        }
    }
}
