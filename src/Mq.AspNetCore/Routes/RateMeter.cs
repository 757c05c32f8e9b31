using System.Collections.Concurrent;
using System.Diagnostics;
using Microsoft.Extensions.Hosting;

namespace Mq.AspNetCore.Routes;

/// <summary>Samples each queue's totals once a second, so that a client gets rates from a single request.</summary>
internal sealed class RateMeter
{
    private const int SamplesKept = 5;
    private static readonly TimeSpan Interval = TimeSpan.FromSeconds(1);

    private readonly Dictionary<string, Queue<Sample>> _samples = [];
    private readonly ConcurrentDictionary<string, QueueRates> _rates = new();

    private RateMeter() { }

    /// <summary>By the queue's name.</summary>
    public IReadOnlyDictionary<string, QueueRates> Rates => _rates;

    public static RateMeter Start(ServedQueues queues, IHostApplicationLifetime lifetime)
    {
        var meter = new RateMeter();
        // An application that never starts never stops either, and must leave no timer behind.
        lifetime.ApplicationStarted.Register(() => _ = meter.RunAsync(queues, lifetime.ApplicationStopping));
        return meter;
    }

    private async Task RunAsync(ServedQueues queues, CancellationToken stopping)
    {
        using var timer = new PeriodicTimer(Interval);
        while (await timer.WaitForNextTickAsync(stopping))
        {
            try
            {
                foreach (var queue in queues.All)
                    await SampleAsync(queue, stopping);
            }
            catch (MqException)
            {
                // The host has not recovered its queues yet.
            }
        }
    }

    private async Task SampleAsync(MessageQueue queue, CancellationToken stopping)
    {
        if (!_samples.TryGetValue(queue.Name, out var samples))
        {
            samples = [];
            _samples.Add(queue.Name, samples);
        }
        try
        {
            var status = await queue.GetStatusAsync(stopping);
            // The sum of the latencies starts again from zero when a queue restarts.
            var hasRestarted = samples.Any(sample => sample.Status.LatencySeconds > status.LatencySeconds);
            if (hasRestarted)
                samples.Clear();
            if (samples.TryPeek(out var oldest))
            {
                var elapsed = Stopwatch.GetElapsedTime(oldest.Timestamp);
                _rates[queue.Name] = QueueRates.Between(oldest.Status, status, elapsed);
            }
            samples.Enqueue(new Sample(Stopwatch.GetTimestamp(), status));
            if (samples.Count > SamplesKept)
                samples.Dequeue();
        }
        catch (MqException)
        {
            samples.Clear();
            _rates.TryRemove(queue.Name, out _);
        }
    }

    private readonly record struct Sample(long Timestamp, QueueStatus Status);
}
