namespace Mq.Rules;

/// <summary>How often a consumer tries, with exponential backoff and jitter in between.</summary>
internal readonly record struct RetryPolicy(int Attempts, long Backoff, long MaxBackoff)
{
    public static RetryPolicy Default { get; } =
        new(Attempts: 3, Backoff: Micros.Second, MaxBackoff: 300 * Micros.Second);

    /// <summary>This policy as a rule for one kind of exception changes it.</summary>
    public RetryPolicy Under(RetryRule? rule)
    {
        if (rule is null)
            return this;
        var backoff = rule.Backoff is null ? Backoff : Micros.Of(rule.Backoff.Value);
        return new RetryPolicy(rule.Attempts ?? Attempts, backoff, Math.Max(backoff, MaxBackoff));
    }

    /// <summary>The backoff before the attempt after this one, or null to give up. The jitter is from 0 to 1.</summary>
    public long? Decide(int attempt, bool permanent, TimeSpan? retryAfter, double jitter)
    {
        if (permanent || attempt >= Attempts)
            return null;
        if (retryAfter is { } requested)
            return Math.Clamp(Micros.Of(requested), 0, Micros.Longest);

        // Floating point saturates where integers would overflow.
        var doubled = Math.Min(MaxBackoff, Math.ScaleB(Backoff, attempt - 1));
        // The jitter adds up to a quarter. At the cap it goes downwards instead, or there would be none.
        var shortest = Math.Max(Backoff, Math.Min(doubled, MaxBackoff * 0.8));
        var longest = Math.Min(MaxBackoff, doubled * 1.25);
        return (long)(shortest + ((longest - shortest) * jitter));
    }
}
