using System.Collections.Concurrent;
using System.Diagnostics;

namespace Mq.AspNetCore.Routes;

/// <summary>Reads each queue's totals once a second, so that a client gets rates without waiting for a second reading.</summary>
internal sealed class RateMeter
{
    private const int WindowSeconds = 5;

    private readonly Dictionary<string, Queue<(long Time, QueueStatus Status)>> _readings = [];
    private readonly ConcurrentDictionary<string, QueueRates> _rates = new();

    public RateMeter(ServedQueues queues, CancellationToken stopping) => _ = RunAsync(queues, stopping);

    public IReadOnlyDictionary<string, QueueRates> Rates => _rates;

    private async Task RunAsync(ServedQueues queues, CancellationToken stopping)
    {
        using var timer = new PeriodicTimer(TimeSpan.FromSeconds(1));
        while (await timer.WaitForNextTickAsync(stopping))
        {
            try
            {
                foreach (var queue in queues.All)
                    await ReadAsync(queue, stopping);
            }
            catch (MqException)
            {
                // The host has not recovered its queues yet.
            }
        }
    }

    private async Task ReadAsync(MessageQueue queue, CancellationToken stopping)
    {
        var readings = _readings[queue.Name] = _readings.GetValueOrDefault(queue.Name) ?? [];
        try
        {
            var status = await queue.GetStatusAsync(stopping);
            // The sum starts again with a queue that has restarted.
            if (readings.Any(reading => reading.Status.LatencySeconds > status.LatencySeconds))
                readings.Clear();
            if (readings.TryPeek(out var oldest))
                _rates[queue.Name] = QueueRates.Between(oldest.Status, status, Stopwatch.GetElapsedTime(oldest.Time));
            readings.Enqueue((Stopwatch.GetTimestamp(), status));
            if (readings.Count > WindowSeconds)
                readings.Dequeue();
        }
        catch (MqException)
        {
            readings.Clear();
            _rates.TryRemove(queue.Name, out _);
        }
    }
}
