namespace Mq.Storage;

/// <summary>
/// Keeps a store's maintenance, such as clean-up, apart from its commits. SQLite has one writer, and its client sleeps
/// 150 ms whenever it finds another, so they take turns here instead. Commits share the gate; maintenance has it alone.
/// </summary>
internal sealed class WriteGate : IDisposable
{
    private readonly Lock _lock = new();
    private readonly SemaphoreSlim _maintenanceTurn = new(1);

    // This is set while maintenance waits or runs. It completes when no commit is inside.
    private TaskCompletionSource? _commitsDrained;

    // It has one callback for each commit that waits.
    private Action? _waitingCommits;
    private int _commitsInside;

    /// <summary>Lets a commit in; or returns false, and calls <paramref name="entered"/> when it is let in.</summary>
    public bool TryEnter(Action entered)
    {
        lock (_lock)
        {
            if (_commitsDrained is not null)
            {
                _waitingCommits += entered;
                return false;
            }
            _commitsInside++;
            return true;
        }
    }

    public void Exit()
    {
        lock (_lock)
        {
            _commitsInside--;
            if (_commitsInside == 0)
                _commitsDrained?.TrySetResult();
        }
    }

    public async Task RunMaintenanceAsync(Action maintenance)
    {
        await _maintenanceTurn.WaitAsync().ConfigureAwait(false);
        try
        {
            await CloseToCommitsAsync().ConfigureAwait(false);
            maintenance();
        }
        finally
        {
            OpenToCommits();
            _maintenanceTurn.Release();
        }
    }

    public void Dispose() => _maintenanceTurn.Dispose();

    /// <summary>Makes new commits wait. The task completes when those inside have left.</summary>
    private Task CloseToCommitsAsync()
    {
        lock (_lock)
        {
            _commitsDrained = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
            if (_commitsInside == 0)
                _commitsDrained.SetResult();
            return _commitsDrained.Task;
        }
    }

    private void OpenToCommits()
    {
        Action? admitted;
        lock (_lock)
        {
            admitted = _waitingCommits;
            _waitingCommits = null;
            _commitsDrained = null;
            _commitsInside += admitted?.GetInvocationList().Length ?? 0;
        }
        admitted?.Invoke();
    }
}
