namespace Mq.Rules;

/// <summary>
/// One attempt, offered to a consumer's actor. Offers go ahead of need, so that a consumer does not wait for a round
/// trip between two deliveries. The rules can recall an offer until a handler has started it.
/// </summary>
/// <remarks>
/// That start and the consumer's <see cref="FailureStreak"/> are all that two threads race on. The rest is written by
/// one side, and read by the other after a message.
/// </remarks>
internal sealed class Attempt(StoredDelivery delivery, LiveConsumer consumer) : IAttempt
{
    public const long NotStarted = 0;

    private const long Recalled = -1;

    private long _started;
    private CancellationTokenSource? _interruption;

    public StoredDelivery Delivery => delivery;
    public LiveConsumer Consumer => consumer;
    public ConsumerSpec Spec { get; } = consumer.Spec;

    public MessageId MessageId => delivery.Message.Id;
    public Message Message => delivery.Message.Content;
    public string ConsumerName => delivery.Consumer;
    public int Number { get; } = delivery.Progress.Attempts + 1;
    public bool Redelivered { get; } = delivery.Progress.MayHaveRun;
    public IReadOnlyDictionary<string, string> Results { get; } = delivery.ResultsOfDependencies();
    public CancellationToken CancellationToken => Interruption.Token;

    public string? Result { get; set; }
    public bool ResultTruncated { get; set; }
    public Exception? Error { get; set; }
    public TimeSpan? Postponement { get; set; }

    /// <summary>The causes and stack of <see cref="Error"/>, if they are kept.</summary>
    public string? ErrorDetail { get; set; }

    /// <summary>The consumer's rule for <see cref="Error"/>, if it has one.</summary>
    public RetryRule? RetryRule { get; private set; }

    /// <summary>What its error and the rule for it say. There must be an error.</summary>
    public Failure Failure => Failure.Of(Error!, RetryRule);

    /// <summary>A stop has cancelled its token, or has taken its services away.</summary>
    public bool IsInterruptedByStop { get; set; }

    /// <summary>
    /// It has failed in a way that a stop causes: it was interrupted, or a queue would not take its request.
    /// </summary>
    public bool MayHaveFailedForStop =>
        Error is not null && (IsInterruptedByStop || Errors.WithCauses(Error).Exists(IsRefusal));

    /// <summary>Its start was promised to a producer or recorded, so only the end of its delivery recalls it.</summary>
    public bool IsPromised { get; init; }

    /// <summary>It does not start from this time on, at which its message expires.</summary>
    public long NotAfter { get; init; } = Micros.Never;

    /// <summary>Its neighbours in its consumer's <see cref="OfferList"/>.</summary>
    public Attempt? Earlier { get; set; }

    /// <inheritdoc cref="Earlier"/>
    public Attempt? Later { get; set; }

    /// <summary>In an order window: the next of its key, which the same slot starts if this one succeeds.</summary>
    public Attempt? NextInRun { get; set; }

    /// <summary>An earlier one of its run has not succeeded, so its outcome does not count.</summary>
    public bool FollowsFailure { get; private set; }

    /// <summary>Once it has been recalled or has returned: whether the rest of its run must not start.</summary>
    public bool StopsRun => Error is not null || Postponement is not null || FollowsFailure || IsRecalled;

    /// <summary>When a handler started it; zero or less if none has.</summary>
    public long Started => Volatile.Read(ref _started);

    public long ReadySince { get; } = delivery.ReadySince.GetValueOrDefault();

    /// <summary>When its handler returned; zero if it has not.</summary>
    public long Returned { get; set; }

    public bool IsRecalled => Started == Recalled;

    /// <summary>Reports show it as running.</summary>
    public bool IsRunning => IsPromised || Started > NotStarted;

    /// <summary>Its failure keeps the consumer's other offers from starting until the rules have seen it.</summary>
    public bool HaltsConsumer { get; private set; }

    /// <summary>
    /// The supervisor's decision on a failure: the backoff before the next attempt, or null to give up.
    /// </summary>
    public long? Backoff { get; set; }

    /// <summary>
    /// The handler ignored its timeout. The attempt fails, and the handler's return is reported apart.
    /// </summary>
    public bool Abandoned { get; set; }

    public CancellationTokenSource Interruption =>
        LazyInitializer.EnsureInitialized(ref _interruption, () => new CancellationTokenSource());

    /// <summary>An offer that is refused here has been recalled, or will be.</summary>
    public bool TryStart(long now)
    {
        if (!IsPromised && (consumer.Failures.IsHalted || now >= NotAfter))
            return false;
        return Interlocked.CompareExchange(ref _started, now, NotStarted) == NotStarted;
    }

    /// <summary>Returns false if a handler has started it, or if it was recalled before.</summary>
    public bool TryRecall() => Interlocked.CompareExchange(ref _started, Recalled, NotStarted) == NotStarted;

    /// <summary>This runs users' code, so it is for a handler's thread, under no lock.</summary>
    public void SetFailure(Exception error, IReadOnlyList<RetryRule> rules)
    {
        Error = error;
        RetryRule = RetryRule.For(error, rules);
    }

    /// <summary>The backoff before the next attempt, or null if this is the last. There must be an error.</summary>
    public long? DecideBackoff(double jitter)
    {
        var failure = Failure;
        var policy = Spec.Retry.Under(RetryRule);
        return policy.Decide(Number, failure.Permanent, failure.RetryAfter, jitter);
    }

    /// <summary>
    /// Call it once its outcome is final, in the order of its batch. Returns the next of its run, if that may start.
    /// </summary>
    public Attempt? End()
    {
        if (!FollowsFailure)
            CountForBreaker();
        if (!StopsRun)
            return NextInRun;
        NextInRun?.FollowsFailure = true;
        return null;
    }

    private void CountForBreaker()
    {
        var breaker = Spec.Breaker;
        if (breaker is null)
            return;
        if (Error is null)
        {
            if (Postponement is null)
                consumer.Failures.Reset();
            return;
        }
        var failure = Failure;
        var wasCancelled = Error is OperationCanceledException && _interruption?.IsCancellationRequested == true;
        if (wasCancelled || !breaker.Counts(failure))
            return;
        var streak = consumer.Failures.Extend();
        HaltsConsumer = streak >= breaker.Failures || failure.RequestedHold is not null;
        if (HaltsConsumer)
            consumer.Failures.Halt();
    }

    private static bool IsRefusal(Exception error) =>
        error is MqException { Error: MqError.Unavailable or MqError.Full };
}
