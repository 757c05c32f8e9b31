namespace Mq.Storage;

/// <summary>
/// Keeps a store's chores apart from its commits. SQLite has one writer, and its client sleeps 150 ms whenever it
/// finds another, so they take turns here instead.
/// </summary>
internal sealed class WriteGate : IDisposable
{
    private readonly Lock _lock = new();
    private readonly SemaphoreSlim _chores = new(1);
    private TaskCompletionSource? _drained;
    private Action? _held;
    private int _commits;

    /// <summary>Lets a commit in; or returns false, and calls <paramref name="entered"/> once it has been let in.</summary>
    public bool TryEnter(Action entered)
    {
        lock (_lock)
        {
            if (_drained is null)
                _commits++;
            else
                _held += entered;
            return _drained is null;
        }
    }

    public void Exit()
    {
        lock (_lock)
        {
            if (--_commits == 0)
                _drained?.TrySetResult();
        }
    }

    public async Task RunChoreAsync(Action chore)
    {
        await _chores.WaitAsync().ConfigureAwait(false);
        try
        {
            lock (_lock)
            {
                _drained = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
                if (_commits == 0)
                    _drained.SetResult();
            }
            await _drained.Task.ConfigureAwait(false);
            chore();
        }
        finally
        {
            Action? held;
            lock (_lock)
            {
                (held, _held, _drained) = (_held, null, null);
                _commits += held?.GetInvocationList().Length ?? 0;
            }
            held?.Invoke();
            _chores.Release();
        }
    }

    public void Dispose() => _chores.Dispose();
}
