namespace Mq.AspNetCore.Routes;

/// <summary>
/// A request's wait in a queue, which ends when the application begins to stop. The queues serve until the server has
/// drained, so they would never end that wait themselves.
/// </summary>
internal readonly struct StoppableWait : IDisposable
{
    private readonly CancellationTokenSource? _abortedOrStopping;

    /// <param name="timeout">How long the request asks to wait. Null is for ever.</param>
    /// <param name="aborted">Cancelled when the caller has gone.</param>
    /// <param name="stopping">Cancelled when the application begins to stop.</param>
    public StoppableWait(TimeSpan? timeout, CancellationToken aborted, CancellationToken stopping)
    {
        Timeout = timeout;
        Token = aborted;
        if (stopping.IsCancellationRequested)
        {
            // What needs no wait is still done during a stop.
            Timeout = TimeSpan.Zero;
        }
        else if (stopping.CanBeCanceled)
        {
            _abortedOrStopping = CancellationTokenSource.CreateLinkedTokenSource(aborted, stopping);
            Token = _abortedOrStopping.Token;
        }
    }

    public TimeSpan? Timeout { get; }

    public CancellationToken Token { get; }

    public static MqException Refusal() =>
        new(MqError.Unavailable, "The application is stopping. This request stored nothing. Try again shortly.");

    /// <summary>
    /// Answers "unavailable" if the stop cancels <paramref name="call"/>. That is safe, because a queue answers a call
    /// that has changed something instead of cancelling it.
    /// </summary>
    public Task<T> RefuseIfStopped<T>(Task<T> call) => _abortedOrStopping is null ? call : RefuseIfCancelledAsync(call);

    public void Dispose() => _abortedOrStopping?.Dispose();

    private static async Task<T> RefuseIfCancelledAsync<T>(Task<T> call)
    {
        try
        {
            return await call;
        }
        catch (OperationCanceledException)
        {
            // If it was the caller that left, nobody reads this.
            throw Refusal();
        }
    }
}
