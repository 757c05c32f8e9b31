namespace Mq.AspNetCore.Routes.Trends;

/// <summary>What a queue has done between two samples, in all its partitions.</summary>
internal sealed class QueueGrowth
{
    /// <summary>Growth over a longer time is left out, because nobody knows when in that time it happened.</summary>
    private const double LongestSeconds = 10;

    /// <summary>A run that has only just begun would otherwise make a huge rate of a few messages.</summary>
    private const double ShortestRunSeconds = 1;

    private QueueGrowth() { }

    public double Seconds { get; private set; }
    public long Accepted { get; private set; }
    public long FailedAttempts { get; private set; }
    public long Died { get; private set; }
    public LatencyCounts Latencies { get; } = new();
    public Dictionary<string, AttemptTimes> Consumers { get; } = [];

    /// <summary>Returns null unless the growth of every partition is known.</summary>
    public static QueueGrowth? Between(IReadOnlyList<PartitionRun> earlierRuns, QueueStatus later)
    {
        // A node of an older version reports no run.
        if (later.Runs.Count != later.Partitions)
            return null;
        var growth = new QueueGrowth();
        foreach (var (partition, run) in later.Runs.Index())
        {
            var earlier = earlierRuns.ElementAtOrDefault(partition);
            if (earlier?.Id != run.Id)
                earlier = null;
            // By the partition's clock, since its answer may have been slow to come.
            var seconds = earlier is not null
                ? run.Seconds - earlier.Seconds
                : Math.Max(run.Seconds, ShortestRunSeconds);
            if (seconds > LongestSeconds)
                return null;
            growth.Seconds = Math.Max(growth.Seconds, seconds);
            growth.Add(run, earlier);
        }
        return growth;
    }

    /// <summary>With no earlier reading, all that the run has counted is new.</summary>
    private void Add(PartitionRun run, PartitionRun? earlier)
    {
        Accepted += run.Accepted - (earlier?.Accepted ?? 0);
        FailedAttempts += run.FailedAttempts - (earlier?.FailedAttempts ?? 0);
        Died += run.Died - (earlier?.Died ?? 0);
        if (!ReferenceEquals(run.Latencies, earlier?.Latencies))
        {
            foreach (var (micros, count) in run.Latencies)
                Latencies.Add(micros, count - (earlier?.Latencies.GetValueOrDefault(micros) ?? 0));
        }
        foreach (var (name, attempts) in run.Consumers)
        {
            var growth = attempts.Since(earlier?.Consumers.GetValueOrDefault(name) ?? default);
            if (growth.Count > 0)
                Consumers[name] = Consumers.GetValueOrDefault(name).Plus(growth);
        }
    }
}
