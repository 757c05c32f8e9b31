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
