namespace Mq.Rules;

/// <summary>
/// One consumer while its queue runs: where its deliveries stand. Only <see cref="Stored"/> is in the journal.
/// </summary>
internal sealed class LiveConsumer(StoredConsumer stored)
{
    private readonly int[] _deliveriesByStage = new int[Enum.GetValues<Stage>().Length];

    public StoredConsumer Stored => stored;
    public ConsumerSpec Spec { get; private set; } = stored.Spec;
    public CompiledFilter? Filter { get; private set; }

    public string Name => Spec.Name;
    public BreakerState Breaker => stored.Breaker;
    public bool IsPaused => stored.PausedFrom is not null;

    /// <summary>This run has its declaration. Otherwise it is absent, and its deliveries wait.</summary>
    public bool IsPresent { get; private set; }

    /// <summary>How many attempts its handlers can run at once.</summary>
    public int MaxRunning => Spec.Concurrency * Spec.BatchSize;

    public ReadyDeliveries Ready { get; } = new();
    public ReadyTimes ReadyTimes { get; } = new();
    public KeyQueues Keys { get; } = new();
    public SignalIndex Unsignalled { get; } = new();
    public OfferList Offers { get; } = new();

    /// <summary>Offers that will never start, because the one before them in their run has stopped it.</summary>
    public Stack<Attempt> StoppedRuns { get; } = [];

    public LinkedList<Command> WaitingWorkers { get; } = [];
    public FailureStreak Failures { get; } = new();

    /// <summary>The attempts that have ended in this run, under its present name.</summary>
    public AttemptTimes Attempts { get; private set; }

    /// <summary>For <see cref="RateLimiter"/>: when the last start was due; zero if there was none.</summary>
    public long LastStart { get; set; }

    /// <summary>For <see cref="CircuitBreakers"/>: the delivery that the open breaker last let through.</summary>
    public StoredDelivery? Probe { get; set; }

    /// <summary>
    /// For <see cref="PoisonMessageDetector"/>: how many more starts of recovered deliveries it records.
    /// </summary>
    public int StartsToRecord { get; set; }

    /// <summary>
    /// For <see cref="HandlerDispatch"/>: how many fewer offers it makes ahead, after it had to recall some.
    /// </summary>
    public int LookaheadWithheld { get; set; }

    /// <summary>For <see cref="LiveConsumers"/>: when it is woken next.</summary>
    public ScheduledTimer? WakeTimer { get; set; }

    /// <summary>For <see cref="LiveConsumers"/>: it is among those that may have something to start.</summary>
    public bool IsWoken { get; set; }

    public int Count(Stage stage) => _deliveriesByStage[(int)stage];

    public void Declare(ConsumerSpec spec, bool strictQueue)
    {
        Filter = CompiledFilter.Of(spec);
        Spec = spec;
        IsPresent = true;
        Keys.IsStrict = strictQueue || spec.StrictOrder;
        Ready.SetLimits(spec.GroupConcurrency, MaxRunning);
    }

    /// <summary>Takes the name and dependencies that a rename has left in the state.</summary>
    public void FollowRenames()
    {
        if (Name != stored.Spec.Name)
            Attempts = default;
        Spec = Spec with { Name = stored.Spec.Name, After = stored.Spec.After };
    }

    public void Move(StoredDelivery delivery, Stage stage)
    {
        _deliveriesByStage[(int)delivery.Stage]--;
        _deliveriesByStage[(int)stage]++;
        var before = delivery.Stage;
        delivery.Stage = stage;
        KeyQueues.OnMoved(delivery, before);
        if (before == Stage.Ready)
            ReadyTimes.Remove(delivery.ReadySince!.Value);
        if (stage == Stage.Ready)
            ReadyTimes.Add(delivery.ReadySince!.Value);
        if (stage == Stage.Leased)
            Ready.CountStarted(delivery, 1);
        if (before == Stage.Leased)
            Ready.CountStarted(delivery, -1);
    }

    public void CountAttempt(long readySince, long started, long ended)
    {
        // A handler's thread reads the clock before it looks for offers, so a start can seem a little early.
        var waited = Math.Max(0, started - readySince);
        var attempt = new AttemptTimes
        {
            Count = 1,
            WaitingSeconds = (double)waited / Micros.Second,
            RunningSeconds = (double)(ended - started) / Micros.Second,
        };
        Attempts = Attempts.Plus(attempt);
    }

    /// <summary>
    /// An offer counts against its group until its handler has returned, even if its delivery ends sooner.
    /// </summary>
    public Attempt AddOffer(StoredDelivery delivery, bool isPromised, long skew)
    {
        var attempt = new Attempt(delivery, this)
        {
            IsPromised = isPromised,
            NotAfter = delivery.CanExpire ? delivery.Message.ExpiryTime(skew) : Micros.Never,
        };
        Offers.Add(attempt);
        // In this order, its group is not forgotten in between.
        Ready.CountStarted(delivery, 1);
        if (delivery.Stage == Stage.Ready)
            Ready.Remove(delivery);
        Move(delivery, Stage.Offered);
        delivery.Attempt = attempt;
        return attempt;
    }

    public void RemoveOffer(Attempt attempt)
    {
        Offers.Remove(attempt);
        Ready.CountStarted(attempt.Delivery, -1);
        if (attempt.NextInRun is { Started: Attempt.NotStarted } next && attempt.StopsRun)
            StoppedRuns.Push(next);
        // A recalled offer may stay at the consumer's actor for a while, and must not keep its run in memory.
        if (attempt.IsRecalled)
            attempt.NextInRun = null;
    }
}
