namespace Mq;

/// <summary>How fast a queue moved between two moments. Rates are for each second.</summary>
public sealed record QueueRates
{
    /// <summary>The time between the two moments.</summary>
    public double Seconds { get; init; }

    /// <summary>Messages accepted.</summary>
    public double Accepted { get; init; }

    /// <summary>Messages completed.</summary>
    public double Completed { get; init; }

    /// <summary>The mean time from acceptance to completion; null if nothing completed.</summary>
    public double? MeanLatencySeconds { get; init; }

    /// <summary>Deliveries that succeeded or failed for good, by consumer.</summary>
    public required IReadOnlyDictionary<string, double> Consumers { get; init; }

    /// <summary>Compares two statuses from one run of a queue, taken <paramref name="elapsed"/> apart.</summary>
    public static QueueRates Between(QueueStatus earlier, QueueStatus later, TimeSpan elapsed)
    {
        ArgumentOutOfRangeException.ThrowIfLessThanOrEqual(elapsed, TimeSpan.Zero);
        var before = earlier.Consumers.ToDictionary(c => c.Name, Handled);
        var completed = later.Completed - earlier.Completed;
        return new QueueRates
        {
            Seconds = elapsed.TotalSeconds,
            Accepted = Rate(later.Accepted - earlier.Accepted),
            Completed = Rate(completed),
            MeanLatencySeconds = completed > 0 ? (later.LatencySeconds - earlier.LatencySeconds) / completed : null,
            Consumers = later.Consumers.ToDictionary(
                c => c.Name,
                c => Rate(Handled(c) - before.GetValueOrDefault(c.Name))
            ),
        };

        // A consumer that was removed and added again counts from zero.
        double Rate(long growth) => Math.Max(0, growth) / elapsed.TotalSeconds;

        static long Handled(ConsumerStatus consumer) => consumer.Succeeded + consumer.Failed;
    }
}
