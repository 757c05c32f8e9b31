namespace Mq.EntityFrameworkCore.Relay;

/// <summary>The safety net: finds the rows that no commit in this process has announced.</summary>
internal sealed class Poller(RelayServices services, Action<string> wakeQueue)
    : RelayLoop("read its table", services.Problems)
{
    private static readonly TimeSpan ShortestInterval = TimeSpan.FromMilliseconds(20);

    private int _hurry;
    private TimeSpan _interval = services.Options.PollInterval;

    /// <summary>Polls now and then at growing intervals, for a commit whose moment cannot be seen.</summary>
    public void Hurry()
    {
        Volatile.Write(ref _hurry, 1);
        Wake();
    }

    protected override Task<bool> HasWorkAsync(CancellationToken cancellationToken) => Task.FromResult(true);

    protected override async Task<TimeSpan> StepAsync(CancellationToken cancellationToken)
    {
        foreach (var queue in await services.Table.ListQueuesAsync(cancellationToken).ConfigureAwait(false))
            wakeQueue(queue);

        // However often it is hurried, it polls no faster than this.
        await Task.Delay(ShortestInterval, cancellationToken).ConfigureAwait(false);
        var isHurried = Interlocked.Exchange(ref _hurry, 0) == 1;
        var next = isHurried ? ShortestInterval : _interval * 2;
        _interval = next < services.Options.PollInterval ? next : services.Options.PollInterval;
        return _interval;
    }
}
