namespace Mq.Client.Workers;

/// <summary>Decides what the host is told of an attempt that has ended, and logs its failure.</summary>
internal sealed class AttemptOutcomes(WorkerSpec spec, OutcomeReporter reporter, WorkerLog log)
{
    // As in the host's default policy.
    private static readonly TimeSpan MaxBackoff = TimeSpan.FromMinutes(5);

    public void OnReturned(LeasedAttempt attempt, Exception? thrown)
    {
        // The host has moved on, and the renewer has logged it.
        if (attempt.Interruption == Interruption.LeaseLost)
            return;

        // A handler that returns normally has succeeded, even after its token was cancelled.
        var error = attempt.Error ?? thrown;
        if (error is not null && attempt.Interruption == Interruption.Stopping)
            HandBack(attempt);
        else if (thrown is not null && attempt.Interruption == Interruption.TimedOut)
            Fail(attempt, TimeoutError(detail: "", thrown), rule: null);
        else if (error is not null)
            Fail(attempt, error, RetryRule.For(error, spec.RetryRules));
        else if (attempt.Postponement is { } delay)
            reporter.Add(attempt, new Postponement(attempt.Lease, delay));
        else
            reporter.Add(attempt, new Ack(attempt.Lease, attempt.Result));
    }

    public void OnAbandoned(LeasedAttempt attempt)
    {
        if (attempt.Interruption == Interruption.LeaseLost)
            return;

        // The host would start the key's next delivery beside this handler, so the lease is kept until it returns.
        if (attempt.Message.Key is not null)
            log.KeyHeldUp(attempt);
        else
            Fail(attempt, TimeoutError(", and its handler did not return", cause: null), rule: null);
    }

    public void OnAbandonedReturn(LeasedAttempt attempt)
    {
        if (attempt.Interruption != Interruption.LeaseLost && attempt.Message.Key is not null)
            Fail(attempt, TimeoutError(", and its handler returned late", cause: null), rule: null);
    }

    /// <summary>Lets any worker take the delivery now. It uses no attempt.</summary>
    public void HandBack(LeasedAttempt attempt)
    {
        attempt.TryEnd();
        if (attempt.Interruption != Interruption.LeaseLost)
            reporter.Add(attempt, new Postponement(attempt.Lease, TimeSpan.Zero));
    }

    /// <summary>The rule's first backoff, doubled for each earlier attempt, with up to a quarter of jitter.</summary>
    private static TimeSpan? BackoffOf(RetryRule? rule, int attempt)
    {
        if (rule?.Backoff is not { } first)
            return null;
        var seconds = Math.ScaleB(first.TotalSeconds, attempt - 1) * (1 + (Random.Shared.NextDouble() / 4));
        return TimeSpan.FromSeconds(Math.Min(seconds, Math.Max(first.TotalSeconds, MaxBackoff.TotalSeconds)));
    }

    private void Fail(LeasedAttempt attempt, Exception error, RetryRule? rule)
    {
        var said = error as DeliveryException;
        var isPermanent = said?.Permanent == true || rule?.Permanent == true || attempt.Number >= rule?.Attempts;
        var retryAfter = said?.RetryAfter ?? BackoffOf(rule, attempt.Number);
        log.AttemptFailed(attempt, error, isPermanent);
        var nack = new Nack(attempt.Lease, Errors.Describe(error), isPermanent, retryAfter)
        {
            Detail = Errors.DetailOf(error),
        };
        reporter.Add(attempt, nack);
    }

    private DeliveryException TimeoutError(string detail, Exception? cause)
    {
        var message = FormattableString.Invariant(
            $"The attempt timed out after {spec.Timeout.TotalSeconds:0.###} s{detail}."
        );
        return new DeliveryException(message, cause) { Outage = true };
    }
}
