namespace Mq.Rules;

/// <summary>
/// One attempt, offered to a consumer's actor. Offers go ahead of need, so that a consumer does not wait for a round
/// trip between two deliveries; the rules can recall one until a handler has claimed it. That claim and the lane's
/// <see cref="FailureStreak"/> are all that two threads race on. The rest is written by one side, and read by the other after a message.
/// </summary>
internal sealed class Attempt(StoredDelivery delivery, LiveConsumer lane) : IAttempt
{
    private const long Recalled = -1;

    private long _started;
    private CancellationTokenSource? _interruption;

    public StoredDelivery Delivery => delivery;
    public MessageId MessageId => delivery.Message.Id;
    public Message Message => delivery.Message.Content;
    public string ConsumerName => delivery.Consumer;
    public CancellationToken CancellationToken => Interruption.Token;
    public LiveConsumer LiveConsumer => lane;
    public ConsumerSpec Spec { get; } = lane.Spec;
    public int Number { get; } = delivery.Progress.Attempts + 1;
    public bool Redelivered { get; } = delivery.Progress.MayHaveRun;
    public IReadOnlyDictionary<string, string> Results { get; } = delivery.ResultsOfDependencies();

    /// <summary>Its start was promised to a producer or recorded, so only the end of its delivery recalls it.</summary>
    public bool Firm { get; set; }

    /// <summary>Its neighbours among the lane's offers, in the order made.</summary>
    public Attempt? Earlier { get; set; }

    public Attempt? Later { get; set; }

    /// <summary>When a handler claimed it; zero or less if none has.</summary>
    public long Started => Volatile.Read(ref _started);

    public bool IsRecalled => Started == Recalled;

    public string? Result { get; set; }
    public bool ResultTruncated { get; set; }
    public Exception? Error { get; set; }

    /// <summary>For how long the handler has handed the delivery back.</summary>
    public TimeSpan? Postponement { get; set; }

    /// <summary>Its failure keeps the lane's other offers from starting until the rules have seen it.</summary>
    public bool HaltsLane { get; private set; }

    /// <summary>The supervisor's decision on a failure: the pause before the next attempt, or null to give up.</summary>
    public long? Backoff { get; set; }

    /// <summary>The handler ignored its timeout. The attempt fails, and the handler's return is reported apart.</summary>
    public bool Abandoned { get; set; }

    public CancellationTokenSource Interruption =>
        LazyInitializer.EnsureInitialized(ref _interruption, () => new CancellationTokenSource());

    /// <summary>An offer that is refused here has been recalled, or will be.</summary>
    public bool TryStart(long now) =>
        (Firm || !lane.Failures.IsHalted) && Interlocked.CompareExchange(ref _started, now, 0) == 0;

    /// <summary>Counts it for the consumer's breaker, once its outcome is final.</summary>
    public void CountOutcome()
    {
        if (Spec.Breaker is not { } breaker)
            return;
        if (Error is null)
        {
            if (Postponement is null)
                lane.Failures.Reset();
            return;
        }
        var failure = Failure.Of(Error);
        var wasCancelled = Error is OperationCanceledException && _interruption?.IsCancellationRequested == true;
        if (wasCancelled || !breaker.Counts(failure))
            return;
        HaltsLane = lane.Failures.Extend() >= breaker.Failures || failure.AskedPause is not null;
        if (HaltsLane)
            lane.Failures.Halt();
    }

    public bool TryRecall() => Interlocked.CompareExchange(ref _started, Recalled, 0) == 0;
}
