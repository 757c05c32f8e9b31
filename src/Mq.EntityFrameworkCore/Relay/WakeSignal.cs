namespace Mq.EntityFrameworkCore.Relay;

/// <summary>Wakes one loop. A signal that comes while the loop works is kept, and several count as one.</summary>
internal sealed class WakeSignal
{
    private volatile TaskCompletionSource _signalled = Create();

    public bool IsSet => _signalled.Task.IsCompleted;

    public void Set() => _signalled.TrySetResult();

    /// <summary>The loop calls this before it looks for work, so that no signal is lost.</summary>
    public void Reset()
    {
        if (IsSet)
            _signalled = Create();
    }

    /// <summary>Returns at the signal, or after <paramref name="timeout"/>.</summary>
    public async Task WaitAsync(TimeSpan timeout, CancellationToken cancellationToken)
    {
        await _signalled
            .Task.WaitAsync(timeout, cancellationToken)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        cancellationToken.ThrowIfCancellationRequested();
    }

    // The loop must not go on in the thread of the application's commit.
    private static TaskCompletionSource Create() => new(TaskCreationOptions.RunContinuationsAsynchronously);
}
