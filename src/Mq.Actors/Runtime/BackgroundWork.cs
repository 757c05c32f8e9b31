namespace Mq.Runtime;

/// <summary>
/// What goes on after a partition's actors have stopped: handlers that were interrupted, and maintenance of the store.
/// </summary>
internal sealed class BackgroundWork
{
    // Two seconds in all.
    private const int MaxPolls = 200;
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(10);

    private Task _maintenance = Task.CompletedTask;
    private int _openSlots;

    /// <summary>Adds maintenance, which must end before the store closes.</summary>
    public void Add(Task maintenance) => _maintenance = Task.WhenAll(_maintenance, maintenance);

    public void OnSlotOpened() => Interlocked.Increment(ref _openSlots);

    public void OnSlotClosed() => Interlocked.Decrement(ref _openSlots);

    /// <summary>Gives interrupted handlers a moment to end what they started.</summary>
    public async Task WaitForHandlersAsync()
    {
        for (var polls = 0; polls < MaxPolls && Volatile.Read(ref _openSlots) > 0; polls++)
            await Task.Delay(PollInterval).ConfigureAwait(false);
    }

    public Task WaitForAllAsync() => Task.WhenAll(_maintenance, WaitForHandlersAsync());
}
