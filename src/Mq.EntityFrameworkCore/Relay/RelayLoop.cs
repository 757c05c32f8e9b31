namespace Mq.EntityFrameworkCore.Relay;

/// <summary>
/// Runs a step whenever it is woken. A step that fails is reported, and tried again with a backoff. Each loop runs by
/// itself, so none holds another up.
/// </summary>
/// <param name="task">What the loop does, to follow the word "cannot".</param>
/// <param name="problems">Where failures are reported.</param>
internal abstract class RelayLoop(string task, RelayProblems problems)
{
    private static readonly TimeSpan FirstBackoff = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan MaxBackoff = TimeSpan.FromSeconds(5);

    private readonly WakeSignal _wake = new();
    private volatile bool _isWorking;
    private volatile Exception? _failure;

    /// <summary>Whether it has work that it can be expected to finish soon.</summary>
    public virtual bool IsBusy => _failure is null && (_wake.IsSet || _isWorking);

    protected static TimeSpan UntilWoken => Timeout.InfiniteTimeSpan;

    /// <summary>Why the last step failed, or null if it did not.</summary>
    protected Exception? Failure => _failure;

    public void Wake() => _wake.Set();

    /// <summary>Runs until it is cancelled, and never throws.</summary>
    public Task Start(CancellationToken cancellationToken)
    {
        // The caller's trace, log scope and ambient transaction are not the relay's.
        using (ExecutionContext.SuppressFlow())
            return Task.Run(() => RunAsync(cancellationToken), CancellationToken.None);
    }

    /// <summary>Returns the longest wait before the next step.</summary>
    protected abstract Task<TimeSpan> StepAsync(CancellationToken cancellationToken);

    /// <summary>Asked after a failure, since an operator or another replica may have taken the rows away.</summary>
    protected abstract Task<bool> HasWorkAsync(CancellationToken cancellationToken);

    /// <summary>
    /// Called when the loop ends or has no work, for problems that it has reported besides its failure.
    /// </summary>
    protected virtual void ForgetProblems() { }

    private async Task RunAsync(CancellationToken cancellationToken)
    {
        var backoff = FirstBackoff;
        var pause = UntilWoken;
        try
        {
            while (true)
            {
                await _wake.WaitAsync(pause, cancellationToken).ConfigureAwait(false);
                _isWorking = true;
                _wake.Reset();
                if (await TryStepAsync(cancellationToken).ConfigureAwait(false) is { } next)
                {
                    pause = next;
                    backoff = FirstBackoff;
                    _isWorking = pause == TimeSpan.Zero;
                    continue;
                }

                // A commit cuts a backoff short, but a stream of them must not hammer what is failing.
                await Task.Delay(FirstBackoff, cancellationToken).ConfigureAwait(false);
                pause = backoff - FirstBackoff;
                backoff = backoff * 2 < MaxBackoff ? backoff * 2 : MaxBackoff;
            }
        }
        catch (Exception) when (cancellationToken.IsCancellationRequested)
        {
            problems.Forget(this);
            ForgetProblems();
        }
    }

    /// <summary>Returns null if the step failed.</summary>
    private async Task<TimeSpan?> TryStepAsync(CancellationToken cancellationToken)
    {
        try
        {
            var hasWork = _failure is null || await HasWorkAsync(cancellationToken).ConfigureAwait(false);
            if (!hasWork)
                ForgetProblems();
            var pause = hasWork ? await StepAsync(cancellationToken).ConfigureAwait(false) : UntilWoken;
            _failure = null;
            problems.Clear(this, task);
            return pause;
        }
        catch (Exception e) when (!cancellationToken.IsCancellationRequested)
        {
            _failure = e;
            problems.Report(this, task, e);
            return null;
        }
    }
}
