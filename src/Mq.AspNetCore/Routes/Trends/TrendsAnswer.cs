namespace Mq.AspNetCore.Routes.Trends;

/// <summary>One range of a queue's trends. The points are oldest first, and a step with no sample has none.</summary>
internal sealed record TrendsAnswer(
    DateTime From,
    DateTime To,
    double StepSeconds,
    List<TrendPoint> Points,
    List<ConsumerTrend> Consumers
);

/// <summary>One step. The rates are per second, and are left out if its samples could not be compared.</summary>
/// <param name="Time">When the step begins.</param>
/// <param name="Depth">The highest that was sampled.</param>
/// <param name="Accepted">Messages.</param>
/// <param name="Completed">Messages.</param>
/// <param name="FailedAttempts">Whether or not another followed.</param>
/// <param name="Died">Messages that became dead letters.</param>
/// <param name="P50Seconds">Of the time from acceptance to completion. Left out if no message was completed.</param>
/// <param name="P95Seconds">Likewise.</param>
/// <param name="P99Seconds">Likewise.</param>
internal sealed record TrendPoint(
    DateTime Time,
    int Depth,
    float? Accepted,
    float? Completed,
    float? FailedAttempts,
    float? Died,
    float? P50Seconds,
    float? P95Seconds,
    float? P99Seconds
);

/// <summary>One consumer over the whole range.</summary>
/// <param name="Name">The consumer's name.</param>
/// <param name="Attempts">How many have ended.</param>
/// <param name="WaitingSeconds">From ready to started, summed over those attempts.</param>
/// <param name="RunningSeconds">From started to ended, summed over those attempts.</param>
/// <param name="MaxOldestReadySeconds">The highest age of its oldest ready delivery that was sampled.</param>
internal sealed record ConsumerTrend(
    string Name,
    long Attempts,
    double WaitingSeconds,
    double RunningSeconds,
    double MaxOldestReadySeconds
);
