using System.Collections.ObjectModel;

namespace Mq.Rules;

/// <summary>
/// One attempt, offered to a consumer's actor. Offers go ahead of need, so that a consumer does not wait for a round
/// trip between two deliveries. The rules can recall an offer until a handler has started it.
/// </summary>
/// <remarks>
/// That start and the consumer's <see cref="FailureStreak"/> are all that two threads race on. The rest is written by
/// one side, and read by the other after a message.
/// </remarks>
internal sealed class Attempt : IAttempt
{
    public const long NotStarted = 0;

    private const long Recalled = -1;

    // The delivery is taken apart, so that its index shares a machine word.
    private readonly StoredMessage _message;
    private readonly short _index;
    private long _started;
    private RareFields? _rare;

    public Attempt(StoredDelivery delivery, LiveConsumer consumer)
    {
        _message = delivery.Message;
        _index = (short)delivery.Index;
        Consumer = consumer;
        Spec = consumer.Spec;
        Number = delivery.Progress.Attempts + 1;
        Redelivered = delivery.Progress.MayHaveRun;
        ReadySince = delivery.ReadySince.GetValueOrDefault();
        if (delivery.ResultsOfDependencies() is { Count: > 0 } results)
            Rare.Results = results;
    }

    public StoredDelivery Delivery => new(_message, _index);
    public LiveConsumer Consumer { get; }
    public ConsumerSpec Spec { get; }

    public MessageId MessageId => _message.Id;
    public Message Message => _message.Content;
    public string ConsumerName => Delivery.Consumer;
    public int Number { get; }
    public bool Redelivered { get; }
    public IReadOnlyDictionary<string, string> Results => _rare?.Results ?? ReadOnlyDictionary<string, string>.Empty;
    public CancellationToken CancellationToken => Interruption.Token;

    public string? Result
    {
        get => _rare?.Result;
        set => Rare.Result = value;
    }

    public bool ResultTruncated { get; set; }

    public Exception? Error
    {
        get => _rare?.Error;
        set => Rare.Error = value;
    }

    public TimeSpan? Postponement
    {
        get => _rare?.Postponement;
        set => Rare.Postponement = value;
    }

    /// <summary>The causes and stack of <see cref="Error"/>, if they are kept.</summary>
    public string? ErrorDetail
    {
        get => _rare?.ErrorDetail;
        set => Rare.ErrorDetail = value;
    }

    /// <summary>The consumer's rule for <see cref="Error"/>, if it has one.</summary>
    public RetryRule? RetryRule => _rare?.RetryRule;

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
    public long NotAfter
    {
        get => _rare?.NotAfter ?? Micros.Never;
        init
        {
            if (value != Micros.Never)
                Rare.NotAfter = value;
        }
    }

    /// <summary>Its neighbours in its consumer's <see cref="OfferList"/>.</summary>
    public Attempt? Earlier { get; set; }

    /// <inheritdoc cref="Earlier"/>
    public Attempt? Later { get; set; }

    /// <summary>In an order window: the next of its key, which the same slot starts if this one succeeds.</summary>
    public Attempt? NextInRun { get; set; }

    /// <summary>For <see cref="OfferList"/>: the one before it in its run is still an offer.</summary>
    public bool IsFollower { get; set; }

    /// <summary>It follows another offer, or another follows it.</summary>
    public bool IsInRun => IsFollower || NextInRun is not null;

    /// <summary>
    /// Its slot has decided that its outcome does not count: an earlier one of its run has not succeeded, or a later
    /// one may be the cause of its failure.
    /// </summary>
    public bool IsTakenBack { get; set; }

    /// <summary>Once it has been recalled or has returned: whether the rest of its run must not start.</summary>
    public bool StopsRun => Error is not null || Postponement is not null || IsTakenBack || IsRecalled;

    /// <summary>When a handler started it; zero or less if none has.</summary>
    public long Started => Volatile.Read(ref _started);

    public long ReadySince { get; }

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
    public long? Backoff
    {
        get => _rare?.Backoff;
        set => Rare.Backoff = value;
    }

    /// <summary>
    /// The handler ignored its timeout. The attempt fails, and the handler's return is reported apart.
    /// </summary>
    public bool Abandoned { get; set; }

    public CancellationTokenSource Interruption =>
        LazyInitializer.EnsureInitialized(ref Rare.Interruption, static () => new CancellationTokenSource());

    // Both threads may be the first to need them.
    private RareFields Rare => LazyInitializer.EnsureInitialized(ref _rare, static () => new RareFields());

    /// <summary>An offer that is refused here has been recalled, or will be.</summary>
    public bool TryStart(long now)
    {
        // Only a breaker halts. Without one, this leaves alone the memory that the coordinator's core is writing.
        var isHalted = Spec.Breaker is not null && Consumer.Failures.IsHalted;
        if (!IsPromised && (isHalted || now >= NotAfter))
            return false;
        return Interlocked.CompareExchange(ref _started, now, NotStarted) == NotStarted;
    }

    /// <summary>Returns false if a handler has started it, or if it was recalled before.</summary>
    public bool TryRecall() => Interlocked.CompareExchange(ref _started, Recalled, NotStarted) == NotStarted;

    /// <summary>This runs users' code, so it is for a handler's thread, under no lock.</summary>
    public void SetFailure(Exception error, IReadOnlyList<RetryRule> rules)
    {
        Error = error;
        Rare.RetryRule = RetryRule.For(error, rules);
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
        if (!IsTakenBack)
            CountForBreaker();
        if (!StopsRun)
            return NextInRun;
        NextInRun?.IsTakenBack = true;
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
                Consumer.Failures.Reset();
            return;
        }
        var failure = Failure;
        var wasCancelled = Error is OperationCanceledException && _rare?.Interruption?.IsCancellationRequested == true;
        if (wasCancelled || !breaker.Counts(failure))
            return;
        var streak = Consumer.Failures.Extend();
        HaltsConsumer = streak >= breaker.Failures || failure.RequestedHold is not null;
        if (HaltsConsumer)
            Consumer.Failures.Halt();
    }

    private static bool IsRefusal(Exception error) =>
        error is MqException { Error: MqError.Unavailable or MqError.Full };

    /// <summary>Most attempts have none of these, and so take half the memory.</summary>
    private sealed class RareFields
    {
        public IReadOnlyDictionary<string, string>? Results;
        public long NotAfter = Micros.Never;
        public CancellationTokenSource? Interruption;
        public string? Result;
        public TimeSpan? Postponement;
        public Exception? Error;
        public string? ErrorDetail;
        public RetryRule? RetryRule;
        public long? Backoff;
    }
}
