namespace Mq.AspNetCore.Routes.Trends;

/// <summary>A consumer's times in one range. They are only ever added up, so its steps are few.</summary>
internal sealed class ConsumerSeries(TrendRange range)
{
    private const int Steps = 60;

    private readonly StepRing<Step> _steps = new(range.Length, range.Length / Steps);

    public void Add(TimeSpan now, AttemptTimes growth, double oldestReadySeconds)
    {
        ref var step = ref _steps.At(now);
        step.Attempts = step.Attempts.Plus(growth);
        step.MaxOldestReadySeconds = Math.Max(step.MaxOldestReadySeconds, oldestReadySeconds);
    }

    public ConsumerTrend Sum(string name, TimeSpan now)
    {
        var attempts = default(AttemptTimes);
        var maxOldestReady = 0.0;
        foreach (var (_, step) in _steps.StepsInRange(now))
        {
            attempts = attempts.Plus(step.Attempts);
            maxOldestReady = Math.Max(maxOldestReady, step.MaxOldestReadySeconds);
        }
        return new ConsumerTrend(
            name,
            attempts.Count,
            attempts.WaitingSeconds,
            attempts.RunningSeconds,
            maxOldestReady
        );
    }

    private record struct Step(AttemptTimes Attempts, double MaxOldestReadySeconds);
}
