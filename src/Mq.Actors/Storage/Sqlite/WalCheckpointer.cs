using System.Data.Common;

namespace Mq.Storage;

/// <summary>
/// Copies the write-ahead log into the database beside the commits. SQLite does so by itself, but inside whichever
/// commit fills the log; this leaves that commit little to do.
/// </summary>
internal sealed class WalCheckpointer(Func<DbConnection> connect) : IDisposable
{
    private const long Step = 3 << 20;

    private readonly Lock _lock = new();
    private Task _copying = Task.CompletedTask;
    private long _bytes;
    private bool _disposed;

    public void Count(long bytes)
    {
        lock (_lock)
        {
            if ((_bytes += bytes) >= Step && _copying.IsCompleted && !_disposed)
                (_bytes, _copying) = (
                    0,
                    Task.Factory.StartNew(
                        Copy,
                        CancellationToken.None,
                        TaskCreationOptions.LongRunning,
                        TaskScheduler.Default
                    )
                );
        }
    }

    public void Dispose()
    {
        lock (_lock)
            _disposed = true;
        _copying.Wait();
    }

    private void Copy()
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
            // The log keeps all until a copy succeeds, and a lasting fault shows in the commits.
        }
    }
}
