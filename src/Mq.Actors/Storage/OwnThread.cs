namespace Mq.Storage;

/// <summary>
/// Runs long reads of a store. The actors share the thread pool, and must not wait for a thread behind one.
/// </summary>
internal static class OwnThread
{
    public static Task<T> RunAsync<T>(Func<T> read, CancellationToken cancellationToken) =>
        Task.Factory.StartNew(
            read,
            cancellationToken,
            TaskCreationOptions.LongRunning | TaskCreationOptions.RunContinuationsAsynchronously,
            TaskScheduler.Default
        );
}
