namespace Mq.AspNetCore.Routes.Trends;

/// <summary>
/// A queue's points in one range. Only the newest step has a histogram, and the others keep its percentiles.
/// </summary>
internal sealed class QueueSeries(TrendRange range)
{
    private readonly StepRing<Step> _steps = new(range.Length, range.Step);
    private readonly LatencyCounts _latenciesOfNewestStep = new();

    public void Add(TimeSpan now, int depth, QueueGrowth? growth)
    {
        if (!_steps.IsInNewestStep(now))
            _latenciesOfNewestStep.Clear();
        ref var step = ref _steps.At(now);
        step.IsSampled = true;
        step.Depth = Math.Max(step.Depth, depth);
        if (growth is null)
            return;

        step.Seconds += (float)growth.Seconds;
        step.Accepted += growth.Accepted;
        step.FailedAttempts += growth.FailedAttempts;
        step.Died += growth.Died;
        if (growth.Latencies.Total == 0)
            return;

        _latenciesOfNewestStep.Add(growth.Latencies);
        step.Completed = _latenciesOfNewestStep.Total;
        step.P50 = _latenciesOfNewestStep.SecondsAtPercentile(50);
        step.P95 = _latenciesOfNewestStep.SecondsAtPercentile(95);
        step.P99 = _latenciesOfNewestStep.SecondsAtPercentile(99);
    }

    public List<TrendPoint> Points(TimeSpan now, TrendClock clock)
    {
        var sampled = _steps.StepsInRange(now).Where(step => step.Value.IsSampled);
        return [.. sampled.Select(step => step.Value.ToPoint(clock.TimeOfDay(step.Start)))];
    }

    // Seven digits are enough for a chart, and take half the memory.
    private struct Step
    {
        public bool IsSampled { get; set; }
        public int Depth { get; set; }

        /// <summary>The time in which the counts below have grown.</summary>
        public float Seconds { get; set; }
        public float Accepted { get; set; }
        public float Completed { get; set; }
        public float FailedAttempts { get; set; }
        public float Died { get; set; }
        public float P50 { get; set; }
        public float P95 { get; set; }
        public float P99 { get; set; }

        public readonly TrendPoint ToPoint(DateTime time) =>
            new(
                time,
                Depth,
                PerSecond(Accepted),
                PerSecond(Completed),
                PerSecond(FailedAttempts),
                PerSecond(Died),
                IfAnyCompleted(P50),
                IfAnyCompleted(P95),
                IfAnyCompleted(P99)
            );

        private readonly float? PerSecond(float count) => Seconds > 0 ? count / Seconds : null;

        private readonly float? IfAnyCompleted(float latency) => Completed > 0 ? latency : null;
    }
}
