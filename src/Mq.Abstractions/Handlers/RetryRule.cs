namespace Mq;

/// <summary>How failures with one kind of exception are retried. What is null stays as the consumer has it.</summary>
/// <param name="Applies">Whether the rule is about that exception.</param>
/// <param name="Permanent">The delivery fails for good at once.</param>
/// <param name="Attempts">How many attempts there are in all.</param>
/// <param name="Backoff">The first backoff.</param>
internal sealed record RetryRule(Func<Exception, bool> Applies, bool Permanent, int? Attempts, TimeSpan? Backoff)
{
    public static RetryRule Retry<TException>(int? attempts, TimeSpan? backoff, Func<TException, bool>? when)
        where TException : Exception
    {
        var rule = $"RetryOn<{typeof(TException).Name}>";
        Require.That(attempts is null or > 0, $"{rule} needs 1 attempt or more.");
        var isValidBackoff = backoff is null || (backoff >= TimeSpan.Zero && backoff <= Limits.Duration);
        Require.That(isValidBackoff, $"{rule} needs a backoff from zero to 100 years.");
        return new RetryRule(error => Matches(error, when), Permanent: false, attempts, backoff);
    }

    public static RetryRule Fail<TException>(Func<TException, bool>? when)
        where TException : Exception =>
        new(error => Matches(error, when), Permanent: true, Attempts: null, Backoff: null);

    /// <summary>The first rule that applies, if any does.</summary>
    public static RetryRule? For(Exception error, IReadOnlyList<RetryRule> rules) =>
        rules.FirstOrDefault(rule => rule.Applies(error));

    private static bool Matches<TException>(Exception error, Func<TException, bool>? when)
    {
        try
        {
            return error is TException typed && (when is null || when(typed));
        }
        catch (Exception)
        {
            // As with an exception filter in C#, a condition that throws is not met.
            return false;
        }
    }
}
