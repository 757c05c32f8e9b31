namespace Mq;

/// <summary>How fast a queue moved between two moments.</summary>
public sealed record QueueRates
{
    /// <summary>The seconds between the two moments.</summary>
    public double Seconds { get; init; }

    /// <summary>Messages accepted per second.</summary>
    public double Accepted { get; init; }

    /// <summary>Messages completed per second.</summary>
    public double Completed { get; init; }

    /// <summary>The mean time from acceptance to completion, or null if no message was completed.</summary>
    public double? MeanLatencySeconds { get; init; }

    /// <summary>
    /// For each consumer by name, the deliveries per second that succeeded or failed their last attempt.
    /// </summary>
    public required IReadOnlyDictionary<string, double> Consumers { get; init; }

    /// <summary>Compares two statuses from one run of a queue, taken <paramref name="elapsed"/> apart.</summary>
    public static QueueRates Between(QueueStatus earlier, QueueStatus later, TimeSpan elapsed)
    {
        ArgumentOutOfRangeException.ThrowIfLessThanOrEqual(elapsed, TimeSpan.Zero);

        var handledEarlier = earlier.Consumers.ToDictionary(consumer => consumer.Name, Handled);
        var consumerRates = new Dictionary<string, double>();
        foreach (var consumer in later.Consumers)
        {
            var handled = Handled(consumer) - handledEarlier.GetValueOrDefault(consumer.Name);
            consumerRates.Add(consumer.Name, PerSecond(handled, elapsed));
        }

        var completed = later.Completed - earlier.Completed;
        var latencySeconds = later.LatencySeconds - earlier.LatencySeconds;
        return new QueueRates
        {
            Seconds = elapsed.TotalSeconds,
            Accepted = PerSecond(later.Accepted - earlier.Accepted, elapsed),
            Completed = PerSecond(completed, elapsed),
            MeanLatencySeconds = completed > 0 ? latencySeconds / completed : null,
            Consumers = consumerRates,
        };
    }

    // A total can fall, because a consumer that was removed and added again counts from zero.
    private static double PerSecond(long growth, TimeSpan elapsed) => Math.Max(0, growth) / elapsed.TotalSeconds;

    private static long Handled(ConsumerStatus consumer) => consumer.Succeeded + consumer.Failed;
}
