namespace Mq.Cluster.Postgres;

/// <summary>
/// Lends the <see cref="WriterSession"/> to one user at a time, and replaces it when it ends. It has a thread of its
/// own, so that readers who fill the thread pool do not keep it from taking the lock again.
/// </summary>
internal sealed class SessionKeeper : IDisposable
{
    private static readonly TimeSpan IdleCheckInterval = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan ReopenInterval = TimeSpan.FromMilliseconds(250);

    // A stop does not wait longer for a write that hangs. The thread closes the session when that has ended.
    private static readonly TimeSpan StopTimeout = TimeSpan.FromSeconds(2);

    private readonly SemaphoreSlim _turn = new(1);
    private readonly ManualResetEventSlim _closed = new();
    private readonly PostgresConnections _connections;
    private readonly SessionSettings _settings;
    private readonly Thread _thread;
    private volatile WriterSession? _session;
    private volatile bool _isLockedOut;
    private ClusterKind? _clusterKind;

    public SessionKeeper(PostgresConnections connections, WriterSession session)
    {
        _connections = connections;
        _settings = session.Settings;
        Keep(session);
        _thread = new Thread(Run) { Name = "Mq PostgreSQL lock", IsBackground = true };
        _thread.UnsafeStart();
    }

    public CommitsInFlight Commits { get; } = new();

    /// <summary>This process has lost the lock, and found that another has it.</summary>
    public bool IsLockedOut => _isLockedOut;

    /// <summary>The caller has the session to itself until it calls <see cref="GiveBack"/>.</summary>
    /// <exception cref="StoreInUseException">Another process has the lock.</exception>
    public async Task<WriterSession> BorrowAsync(CancellationToken cancellationToken)
    {
        await _turn.WaitAsync(cancellationToken).ConfigureAwait(false);
        try
        {
            return _session ?? await Task.Run(Reopen, cancellationToken).ConfigureAwait(false);
        }
        catch
        {
            GiveBack();
            throw;
        }
    }

    public void GiveBack()
    {
        if (_session is { IsOpen: false })
        {
            CloseSession();
            _connections.ClearPool();
        }
        _turn.Release();
    }

    /// <summary>Keeps nodes of the other kind out, with this session and with every later one.</summary>
    /// <exception cref="StoreInUseException">Such nodes are there already.</exception>
    public void ClaimFor(ClusterKind kind) =>
        WithSession(session =>
        {
            session.ClaimFor(kind);
            _clusterKind = kind;
        });

    public void Dispose()
    {
        _closed.Set();
        _thread.Join(StopTimeout);
    }

    private void Run()
    {
        while (!_closed.Wait(_session is null ? ReopenInterval : IdleCheckInterval))
            KeepLock();
        _turn.Wait();
        CloseSession();
        _turn.Release();
    }

    private void KeepLock()
    {
        try
        {
            WithSession(session => session.Ping());
        }
        catch (Exception)
        {
            // The next turn tries again, and a commit that meets the same error reports it.
        }
    }

    private void WithSession(Action<WriterSession> use)
    {
        _turn.Wait();
        try
        {
            use(_session ?? Reopen());
        }
        finally
        {
            GiveBack();
        }
    }

    private WriterSession Reopen()
    {
        if (_closed.IsSet)
            throw new InvalidOperationException("The store is closed.");
        try
        {
            return Keep(WriterSession.Reopen(_connections, _settings, _clusterKind));
        }
        catch (StoreInUseException)
        {
            _isLockedOut = true;
            throw;
        }
    }

    private WriterSession Keep(WriterSession session)
    {
        session.StandbyWait.Cancelled += Commits.FailAll;
        _session = session;
        _isLockedOut = false;
        return session;
    }

    private void CloseSession()
    {
        _session?.Dispose();
        _session = null;
    }
}
