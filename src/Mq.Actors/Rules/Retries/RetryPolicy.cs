namespace Mq.Rules;

internal readonly record struct RetryPolicy(int Attempts, long Backoff, long MaxBackoff)
{
    public static RetryPolicy Default { get; } = new(3, Micros.Second, 300 * Micros.Second);

    /// <summary>The pause before the attempt after this one, or null to give up. Jitter is from 0 to 1.</summary>
    public long? Decide(int attempt, bool permanent, TimeSpan? retryAfter, double jitter)
    {
        if (permanent || attempt >= Attempts)
            return null;
        if (retryAfter is { } asked)
            return Math.Clamp(Micros.Of(asked), 0, Micros.Longest);

        // Doubles saturate where integers would overflow. At the cap the jitter goes downwards, or there would be none.
        var doubled = Math.Min(MaxBackoff, Math.ScaleB(Backoff, attempt - 1));
        var least = Math.Max(Backoff, Math.Min(doubled, MaxBackoff * 0.8));
        var most = Math.Min(MaxBackoff, doubled * 1.25);
        return (long)(least + ((most - least) * jitter));
    }
}
