using System.Collections.Concurrent;
using Npgsql;

namespace Mq.Cluster.Postgres;

/// <summary>
/// Writes the commits of all partitions through the <see cref="WriterSession"/>, and replaces that session when it
/// ends. The commits that gather during one write share the next. It has a thread of its own, so that readers who fill
/// the thread pool hold up neither commits nor the lock.
/// </summary>
internal sealed class PostgresWriter : IDisposable
{
    private const int BatchBytes = 8 << 20;

    private static readonly TimeSpan IdleCheckInterval = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan ReopenInterval = TimeSpan.FromMilliseconds(250);

    // A stop does not wait longer for a write that hangs. The thread closes its session when that has ended.
    private static readonly TimeSpan StopTimeout = TimeSpan.FromSeconds(2);

    // A partition has one commit in flight, which bounds this.
    private readonly BlockingCollection<PendingWrite> _pending = [];
    private readonly PostgresConnections _connections;
    private readonly SessionSettings _settings;
    private readonly Thread _thread;
    private WriterSession? _session;
    private volatile bool _isLockedOut;

    public PostgresWriter(PostgresConnections connections, WriterSession session)
    {
        _connections = connections;
        _settings = session.Settings;
        _session = session;
        _thread = new Thread(Run) { Name = "Mq PostgreSQL writer", IsBackground = true };
        _thread.UnsafeStart();
    }

    /// <summary>This process has lost the lock, and found that another has it.</summary>
    public bool IsLockedOut => _isLockedOut;

    /// <summary>If this fails, the commit may be stored all the same.</summary>
    public Task AppendAsync(JournalRow row, CancellationToken cancellationToken)
    {
        var write = new PendingWrite(row, cancellationToken);
        _pending.Add(write, CancellationToken.None);
        return write.Done.Task;
    }

    public void Dispose()
    {
        _pending.CompleteAdding();
        _thread.Join(StopTimeout);
    }

    private void Run()
    {
        while (!_pending.IsAddingCompleted)
        {
            if (_pending.TryTake(out var first, _session is null ? ReopenInterval : IdleCheckInterval))
                Write(GatherBehind(first));
            else if (!_pending.IsAddingCompleted)
                KeepLock();
        }
        while (_pending.TryTake(out var unwritten))
            unwritten.Done.SetException(new InvalidOperationException("The store is closed."));
        _session?.Dispose();
    }

    private List<PendingWrite> GatherBehind(PendingWrite first)
    {
        List<PendingWrite> batch = [first];
        var bytes = first.Row.Bytes.Length;
        while (bytes < BatchBytes && _pending.TryTake(out var next))
        {
            batch.Add(next);
            bytes += next.Row.Bytes.Length;
        }
        // A partition that has given up on its commit is recovering, and would take a late one for another writer's.
        batch.RemoveAll(write => write.Abandoned.IsCancellationRequested && write.Done.TrySetCanceled(write.Abandoned));
        return batch;
    }

    private void Write(List<PendingWrite> batch)
    {
        if (batch.Count == 0)
            return;
        try
        {
            Session().Append([.. batch.Select(write => write.Row)]);
            foreach (var write in batch)
                write.Done.SetResult();
        }
        catch (PostgresException e) when (batch.Count > 1 && IsFenced(e))
        {
            // Nothing was stored. A partition that has another owner must not fail its neighbours.
            foreach (var write in batch)
                Write([write]);
        }
        catch (Exception e)
        {
            DropSessionIfEnded();
            foreach (var write in batch)
                write.Done.SetException(e);
        }
    }

    private static bool IsFenced(PostgresException error) =>
        error.SqlState
            is PostgresErrorCodes.RaiseException
                or PostgresErrorCodes.UniqueViolation
                or PostgresErrorCodes.DeadlockDetected;

    private void KeepLock()
    {
        try
        {
            Session().Ping();
        }
        catch (Exception)
        {
            // The next turn tries again, and a commit that meets the same error reports it.
            DropSessionIfEnded();
        }
    }

    private WriterSession Session()
    {
        if (_session is not null)
            return _session;
        try
        {
            _session = WriterSession.Reopen(_connections, _settings);
            _isLockedOut = false;
            return _session;
        }
        catch (StoreInUseException)
        {
            _isLockedOut = true;
            throw;
        }
    }

    private void DropSessionIfEnded()
    {
        if (_session is not { IsOpen: false })
            return;
        _session.Dispose();
        _session = null;
        _connections.ClearPool();
    }

    private sealed record PendingWrite(JournalRow Row, CancellationToken Abandoned)
    {
        public TaskCompletionSource Done { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);
    }
}
