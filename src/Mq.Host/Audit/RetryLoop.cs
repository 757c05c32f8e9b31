using Mq.Formatting;

namespace Mq.Host.Audit;

/// <summary>Restarts a reader of the audit log after a failure, such as a full disk or a failing store.</summary>
internal static class RetryLoop
{
    private static readonly TimeSpan RetryDelay = TimeSpan.FromSeconds(1);

    /// <summary>
    /// Repeats <paramref name="follow"/> until it returns, or fails while the host is stopping. Each new cause is
    /// logged once.
    /// </summary>
    public static async Task RunAsync(string problem, ILogger log, Func<Task> follow, CancellationToken stopping)
    {
        string? lastLogged = null;
        while (true)
        {
            try
            {
                await follow();
                return;
            }
            catch (Exception e) when (e is IOException or UnauthorizedAccessException or MqException)
            {
                if (lastLogged != e.Message)
                    log.LogError("{Problem}", Terminal.Escape($"{problem}, and will go on trying: {e.Message}"));
                lastLogged = e.Message;
                if (stopping.IsCancellationRequested)
                    return;
            }
            await Task.Delay(RetryDelay, stopping).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }
}
