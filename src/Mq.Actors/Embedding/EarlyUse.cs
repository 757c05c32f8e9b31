namespace Mq.Embedding;

/// <summary>Serves code that uses a queue before its application has started, as between Build and Run.</summary>
/// <param name="open">Opens the store, if that has not begun.</param>
/// <param name="warn">Logs a warning, if the application has still not started.</param>
internal sealed class EarlyUse(Func<Task> open, Action<string> warn)
{
    public static readonly TimeSpan TimeToOpen = TimeSpan.FromMinutes(1);

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(5);

    private int _hasWarned;

    /// <summary>A failure reaches the callers through their queues, and the application when it starts.</summary>
    public void OpenQueues() => _ = open();

    /// <summary>
    /// Says why a request does not return, since its caller may be what keeps the application from starting.
    /// </summary>
    public void Watch(Task request, string queue) => _ = WarnIfStuckAsync(request, queue);

    private async Task WarnIfStuckAsync(Task request, string queue)
    {
        await request.WaitAsync(Patience).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (request.IsCompleted || Interlocked.Exchange(ref _hasWarned, 1) == 1)
            return;
        warn(
            $"A request to queue '{queue}' is waiting, and the application has not started. "
                + "Until it has, no handler runs, so nothing is received or processed and a full queue stays full."
        );
    }
}
