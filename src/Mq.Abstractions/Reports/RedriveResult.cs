namespace Mq;

/// <summary>How far a redrive got.</summary>
/// <param name="Redriven">The number of dead letters that are pending again.</param>
/// <param name="Remaining">The number that found no room in the queue before the timeout, and are still dead.</param>
public readonly record struct RedriveResult(int Redriven, int Remaining)
{
    /// <summary>The number that stay dead because every consumer that they failed at has been removed.</summary>
    public int Refused { get; init; }

    /// <summary>Why the first refused dead letter stays dead, and what to do about it.</summary>
    public string? Reason { get; init; }

    /// <summary>Adds up the results of two parts of one redrive.</summary>
    internal RedriveResult Add(RedriveResult other) =>
        new(Redriven + other.Redriven, Remaining + other.Remaining)
        {
            Refused = Refused + other.Refused,
            Reason = Reason ?? other.Reason,
        };
}
