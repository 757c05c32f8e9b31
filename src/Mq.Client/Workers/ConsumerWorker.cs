using System.Diagnostics;
using Microsoft.Extensions.Logging;
using Mq.Client.Http;

namespace Mq.Client.Workers;

/// <summary>Works for one pull consumer: it takes deliveries for its slots, and drains them at a stop.</summary>
internal sealed class ConsumerWorker
{
    // Beyond its running handlers, the worker holds at most about this many deliveries and unreported outcomes.
    private const int MaxExtraLeases = 10_000;

    private static readonly TimeSpan TimeoutCheckInterval = TimeSpan.FromMilliseconds(100);

    // How long a stop waits for a host that does not answer a take, and then for one that does not take the outcomes.
    private static readonly TimeSpan HostTimeoutAtStop = TimeSpan.FromSeconds(4);

    private readonly WorkerSpec _spec;
    private readonly RemotePullConsumer _consumer;
    private readonly WorkerLog _log;
    private readonly LeaseRenewer _leases;
    private readonly OutcomeReporter _reporter;
    private readonly WorkerSlots _slots;

    public ConsumerWorker(
        WorkerSpec spec,
        RemotePullConsumer consumer,
        MessageSerializer serializer,
        IServiceProvider services,
        ILoggerFactory loggers
    )
    {
        _spec = spec;
        _consumer = consumer;
        _log = new WorkerLog(loggers, spec);
        _leases = new LeaseRenewer(consumer, _log);
        _reporter = new OutcomeReporter(consumer, _leases, _log);
        var handler = new WorkerHandler(spec, serializer, services, _log);
        _slots = new WorkerSlots(spec, handler, new AttemptOutcomes(spec, _reporter, _log));
    }

    /// <param name="stopping">Ends the taking. Running handlers go on.</param>
    /// <param name="interrupting">Cancels the tokens of the handlers that still run after that.</param>
    public async Task RunAsync(CancellationToken stopping, CancellationToken interrupting)
    {
        using var takeAbort = new CancellationTokenSource();
        using var ended = new CancellationTokenSource();
        var taking = TakeAsync(stopping, takeAbort.Token);
        var reporting = _reporter.RunAsync(ended.Token);
        var upkeep = Task.WhenAll(_leases.RunAsync(ended.Token), EnforceTimeoutsAsync(ended.Token));

        // The taking ends before the stop only if it fails, or if the container is disposed.
        await taking.WaitAsync(stopping).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        _slots.Close();
        takeAbort.CancelAfter(HostTimeoutAtStop);
        await FinishHandlersAsync(interrupting).ConfigureAwait(false);
        await taking.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

        _reporter.Complete();
        ended.CancelAfter(HostTimeoutAtStop);
        await reporting.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await ended.CancelAsync().ConfigureAwait(false);
        await Task.WhenAll(taking, reporting, upkeep).ConfigureAwait(false);
    }

    private async Task TakeAsync(CancellationToken stopping, CancellationToken abort)
    {
        var retries = new RetrySchedule(limit: null, stopping);
        while (true)
        {
            var demand = _slots.WaitForDemandAsync();
            await ((Task)demand).WaitAsync(stopping).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            if (stopping.IsCancellationRequested || _slots.IsClosed)
                return;
            var hasRoom = _leases.Count < _spec.Concurrency + MaxExtraLeases;
            if (hasRoom && await TryTakeAsync(await demand.ConfigureAwait(false), abort).ConfigureAwait(false))
                retries.Reset();
            else
                await retries.PauseAsync(stopping).ConfigureAwait(false);
        }
    }

    private async Task<bool> TryTakeAsync(int max, CancellationToken abort)
    {
        try
        {
            var (deliveries, lease) = await _consumer
                .TakeOnceAsync(max, RemotePullConsumer.LongestTake, abort)
                .ConfigureAwait(false);
            _log.TakeSucceeded();
            if (deliveries.Count == 0)
                return true;
            var takenAt = Stopwatch.GetTimestamp();
            var attempts = deliveries.ConvertAll(delivery => new LeasedAttempt(delivery, _spec.Name, takenAt));
            _leases.Add(attempts, lease);
            _slots.Add(attempts);
            return true;
        }
        catch (MqException e)
        {
            _log.TakeFailed(e);
            return false;
        }
    }

    private async Task EnforceTimeoutsAsync(CancellationToken ended)
    {
        using var timer = new PeriodicTimer(TimeoutCheckInterval);
        using var registration = ended.Register(timer.Dispose);
        while (await timer.WaitForNextTickAsync(CancellationToken.None).ConfigureAwait(false))
            _slots.EnforceTimeouts();
    }

    private async Task FinishHandlersAsync(CancellationToken interrupting)
    {
        await _slots.Finished.WaitAsync(interrupting).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        _slots.InterruptAll();
        await _slots
            .Finished.WaitAsync(WorkerSlots.GracePeriod, CancellationToken.None)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (_slots.Running > 0)
            _log.HandlersLeftRunning(_slots.Running);
    }
}
