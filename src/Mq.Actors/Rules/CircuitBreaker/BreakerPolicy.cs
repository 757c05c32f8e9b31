namespace Mq.Rules;

/// <summary>A consumer's circuit breaker as declared.</summary>
/// <param name="Failures">So many failures in a row open it.</param>
/// <param name="MaxPause">The longest pause between two probes.</param>
/// <param name="OnlyOutages">Other failures do not count.</param>
internal sealed record BreakerPolicy(int Failures, long MaxPause, bool OnlyOutages)
{
    public long FirstPause => Math.Min(Micros.Second, MaxPause);

    public bool Counts(Failure failure) => !failure.Permanent && (failure.Outage || !OnlyOutages);
}

/// <summary>What a handler or worker said of its failure, apart from the error's text.</summary>
internal readonly record struct Failure(bool Permanent, bool Outage, TimeSpan? RetryAfter)
{
    /// <summary>For how long the receiver asked the whole consumer to leave it alone, if it did.</summary>
    public long? AskedPause =>
        Outage && !Permanent && RetryAfter is { } asked ? Math.Clamp(Micros.Of(asked), 0, Micros.Longest) : null;

    public static Failure Of(Exception error) =>
        error is DeliveryException said ? new(said.Permanent, said.Outage, said.RetryAfter) : default;
}
