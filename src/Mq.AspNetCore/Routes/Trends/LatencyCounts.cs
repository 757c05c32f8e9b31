namespace Mq.AspNetCore.Routes.Trends;

/// <summary>A histogram that <see cref="PartitionRun.Latencies"/> are added to.</summary>
internal sealed class LatencyCounts
{
    private const float MicrosPerSecond = 1_000_000;

    private readonly SortedList<long, long> _countsByMicros = [];

    public long Total { get; private set; }

    public void Add(long micros, long count)
    {
        if (count == 0)
            return;
        _countsByMicros[micros] = _countsByMicros.GetValueOrDefault(micros) + count;
        Total += count;
    }

    public void Add(LatencyCounts other)
    {
        foreach (var (micros, count) in other._countsByMicros)
            Add(micros, count);
    }

    public void Clear()
    {
        _countsByMicros.Clear();
        Total = 0;
    }

    /// <summary>The least latency that at least this many percent do not exceed. There must be some.</summary>
    public float SecondsAtPercentile(int percent)
    {
        var index = 0;
        var counted = _countsByMicros.GetValueAtIndex(0);
        while (counted * 100 < Total * percent)
        {
            index++;
            counted += _countsByMicros.GetValueAtIndex(index);
        }
        return _countsByMicros.GetKeyAtIndex(index) / MicrosPerSecond;
    }
}
