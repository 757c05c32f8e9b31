using System.Diagnostics;

namespace Mq.AspNetCore.Routes;

/// <summary>One queue's rates over its last few samples.</summary>
internal sealed class RecentRates
{
    private const int SamplesKept = 5;

    private readonly Queue<Sample> _samples = [];
    private volatile QueueRates? _latest;

    /// <summary>Null until there are two samples.</summary>
    public QueueRates? Latest => _latest;

    public void Add(QueueStatus status)
    {
        if (_samples.TryPeek(out var oldest))
        {
            // The sum of the latencies starts again from zero with each run.
            if (RunIds(oldest.Status).SequenceEqual(RunIds(status)))
                _latest = QueueRates.Between(oldest.Status, status, Stopwatch.GetElapsedTime(oldest.Timestamp));
            else
                Clear();
        }
        _samples.Enqueue(new Sample(Stopwatch.GetTimestamp(), status));
        if (_samples.Count > SamplesKept)
            _samples.Dequeue();
    }

    public void Clear()
    {
        _samples.Clear();
        _latest = null;
    }

    private static IEnumerable<long> RunIds(QueueStatus status) => status.Runs.Select(run => run.Id);

    private readonly record struct Sample(long Timestamp, QueueStatus Status);
}
