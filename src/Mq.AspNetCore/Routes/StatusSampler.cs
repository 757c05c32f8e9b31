using System.Collections.Concurrent;
using Microsoft.Extensions.Hosting;
using Mq.AspNetCore.Routes.Trends;

namespace Mq.AspNetCore.Routes;

/// <summary>
/// Samples each queue's status once a second, so that a client gets rates and trends from a single request.
/// </summary>
internal sealed class StatusSampler
{
    private static readonly TimeSpan Interval = TimeSpan.FromSeconds(1);

    private readonly ConcurrentDictionary<string, SampledQueue> _queues = new();

    private StatusSampler() { }

    /// <summary>By the queue's name.</summary>
    public IReadOnlyDictionary<string, QueueRates> Rates
    {
        get
        {
            var ratesByQueue = new Dictionary<string, QueueRates>();
            foreach (var (name, queue) in _queues)
            {
                if (queue.Rates.Latest is { } rates)
                    ratesByQueue.Add(name, rates);
            }
            return ratesByQueue;
        }
    }

    public static StatusSampler Start(ServedQueues queues, IHostApplicationLifetime lifetime)
    {
        var sampler = new StatusSampler();
        // An application that never starts never stops either, and must leave no timer behind.
        lifetime.ApplicationStarted.Register(() => _ = sampler.RunAsync(queues, lifetime.ApplicationStopping));
        return sampler;
    }

    public TrendsAnswer TrendsOf(MessageQueue queue, TrendRange range) => Sampled(queue).Trends.Read(range);

    private SampledQueue Sampled(MessageQueue queue) => _queues.GetOrAdd(queue.Name, _ => new SampledQueue());

    private async Task RunAsync(ServedQueues queues, CancellationToken stopping)
    {
        using var timer = new PeriodicTimer(Interval);
        while (await timer.WaitForNextTickAsync(stopping))
        {
            try
            {
                foreach (var queue in queues.All)
                    Sampled(queue).BeginSample(queue, stopping);
            }
            catch (MqException)
            {
                // The host has not recovered its queues yet.
            }
        }
    }

    private sealed class SampledQueue
    {
        private Task _sampling = Task.CompletedTask;

        public RecentRates Rates { get; } = new();
        public QueueTrends Trends { get; } = new(TimeProvider.System);

        /// <summary>A queue that is slow to answer misses samples, and holds up no other.</summary>
        public void BeginSample(MessageQueue queue, CancellationToken stopping)
        {
            if (_sampling.IsCompleted)
                _sampling = SampleAsync(queue, stopping);
        }

        private async Task SampleAsync(MessageQueue queue, CancellationToken stopping)
        {
            try
            {
                var status = await queue.GetStatusAsync(stopping);
                Rates.Add(status);
                Trends.Add(status);
            }
            catch (MqException)
            {
                Rates.Clear();
            }
        }
    }
}
