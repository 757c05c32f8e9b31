namespace Mq.Client.Http;

/// <summary>
/// The pauses between the tries of a request, and when to give up. Time counts from the first failure.
/// </summary>
/// <param name="limit">How long to keep trying. Null is for ever.</param>
/// <param name="closed">Ends the tries, and any pause.</param>
internal sealed class RetrySchedule(TimeSpan? limit, CancellationToken closed)
{
    private static readonly TimeSpan FirstPause = TimeSpan.FromMilliseconds(10);
    private static readonly TimeSpan LongestPause = TimeSpan.FromSeconds(1);

    private Deadline? _deadline;
    private TimeSpan _pause = FirstPause;

    /// <summary>Notes a failure, and returns whether there is time for another try.</summary>
    public bool AllowsRetry()
    {
        _deadline ??= Deadline.After(limit);
        return !_deadline.Value.HasPassed && !closed.IsCancellationRequested;
    }

    /// <summary>The host has answered, so the next failure has the whole time again.</summary>
    public void RestartClock() => _deadline = null;

    public void Reset()
    {
        RestartClock();
        _pause = FirstPause;
    }

    /// <summary>Cancelling ends the pause, and throws nothing.</summary>
    public async Task PauseAsync(CancellationToken cancellation = default)
    {
        // The jitter keeps clients that lost the host together from coming back together.
        var pause = _pause * (1 - (Random.Shared.NextDouble() / 2));
        _pause = _pause * 2 < LongestPause ? _pause * 2 : LongestPause;
        await Task.Delay(pause, closed).WaitAsync(cancellation).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }
}
