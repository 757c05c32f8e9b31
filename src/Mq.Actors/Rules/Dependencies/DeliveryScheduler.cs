namespace Mq.Rules;

/// <summary>
/// Takes each message through its plan, in dependency order: it records each delivery's outcome, decides which end
/// without running, hands the others to <see cref="DeliveryWaits"/>, and ends the message after the last.
/// </summary>
internal sealed class DeliveryScheduler(
    QueueSpec queue,
    LiveConsumers consumers,
    PublishWatchers watchers,
    Recorder recorder,
    PendingCommits commits,
    TimerQueue timers,
    ExpiryTimers expiryTimers,
    DeliveryWaits waits,
    RunCounters counters,
    RulesClock clock
)
{
    /// <summary>
    /// Records what the filters said of a message that has just got its plan. Null means that all match.
    /// </summary>
    public void RecordFilterResults(StoredMessage message, FilterResults? results)
    {
        if (results is null)
            return;
        for (var i = 0; i < results.Steps.Length; i++)
            RecordFilterResult(message.Deliveries[i], results.Steps[i]);
    }

    /// <summary>Schedules a message that is new, recovered or redriven, from what is stored of it alone.</summary>
    public void Schedule(StoredMessage message)
    {
        if (message.Deliveries.Count == 0)
            return;
        if (message.Content.HasTimes)
            expiryTimers.Watch(message);
        message.UnsettledDeliveries = (short)message.Deliveries.Count;
        foreach (var delivery in message.Deliveries)
        {
            delivery.Branch = BranchState.Unsettled;
            if (!delivery.Progress.Ended)
                AddToConsumer(delivery);
        }
        foreach (var delivery in message.Deliveries)
            Evaluate(delivery);
        EndIfSettled(message);
    }

    /// <summary>Schedules a delivery whose consumer was absent.</summary>
    public void Resume(StoredDelivery delivery)
    {
        AddToConsumer(delivery);
        Proceed(delivery);
    }

    /// <summary>Looks at a delivery again, after whatever it waited for has passed.</summary>
    public void Proceed(StoredDelivery delivery)
    {
        if (delivery.Message.State != MessageState.Pending)
            return;
        Evaluate(delivery);
        EndIfSettled(delivery.Message);
    }

    public void Succeed(StoredDelivery delivery, long started, string? result, bool truncated = false)
    {
        var id = delivery.Message.Id;
        var attempt = delivery.Progress.Attempts + 1;
        result = UnicodeText.Repair(result);
        recorder.Record(
            new DeliverySucceeded(clock.Now, id, delivery.Consumer, attempt, started, result, truncated),
            delivery
        );
        if (truncated)
        {
            recorder.Warn(
                $"The result of consumer '{delivery.Consumer}' for message {id} is truncated. "
                    + "Its dependents get only the start of it."
            );
        }
        Unschedule(delivery);
        Proceed(delivery);
    }

    /// <summary>
    /// Records a failed attempt. With a backoff it is retried after that; without, the delivery has failed.
    /// </summary>
    public void Fail(
        StoredDelivery delivery,
        long started,
        string error,
        string? detail,
        long? backoff,
        bool mayHaveRun
    )
    {
        RecordFailure(delivery, started, error, detail, backoff, mayHaveRun);
        Proceed(delivery);
    }

    /// <summary>
    /// Takes back an attempt that a stop has made fail, or that followed a failure of its key. It runs again as a
    /// redelivery.
    /// </summary>
    public void Interrupt(StoredDelivery delivery)
    {
        recorder.Mark(delivery, Mark.Interrupted);
        Unschedule(delivery);
        Proceed(delivery);
    }

    /// <summary>Hands a running delivery back. It keeps its place in its key's order.</summary>
    public void Postpone(StoredDelivery delivery, long duration)
    {
        var until = clock.Now + duration;
        recorder.Record(new DeliveryPostponed(clock.Now, delivery.Message.Id, delivery.Consumer, until), delivery);
        Unschedule(delivery);
        Proceed(delivery);
    }

    /// <summary>
    /// Ends a delivery whose consumer is gone. Nothing that depends on it may run as if it had succeeded.
    /// </summary>
    public void EndForRemoval(StoredDelivery delivery)
    {
        if (!delivery.HasLiveDependent())
        {
            EndWithoutRunning(delivery, Outcome.Removed);
            return;
        }
        FailWithoutAttempt(delivery, $"Consumer '{delivery.Consumer}' was removed before it succeeded.");
    }

    /// <summary>Fails a delivery for good, for a reason other than an attempt.</summary>
    public void FailWithoutAttempt(StoredDelivery delivery, string error)
    {
        var mayHaveRun = delivery.Progress.IsLeased || delivery.Stage == Stage.Offered;
        recorder.Record(
            new DeliveryFailed(clock.Now, delivery.Message.Id, delivery.Consumer, error, mayHaveRun),
            delivery
        );
        Unschedule(delivery);
    }

    /// <summary>
    /// Ends a delivery with an outcome that no attempt decided, and interrupts its handler if one runs.
    /// </summary>
    public void EndWithoutRunning(StoredDelivery delivery, Outcome outcome, string? unreadable = null)
    {
        var id = delivery.Message.Id;
        recorder.Record(new DeliveryClosed(clock.Now, id, delivery.Consumer, outcome, unreadable), delivery);
        Unschedule(delivery);
    }

    public void Cancel(StoredMessage message, Ending ending)
    {
        foreach (var delivery in message.Deliveries)
        {
            if (!delivery.Progress.Ended)
                EndWithoutRunning(delivery, Outcome.Cancelled);
        }
        End(message, ending);
    }

    /// <summary>Whether a redrive would run something that has failed.</summary>
    public bool CanRedrive(StoredMessage message) => message.Deliveries.Any(IsRepeatableFailure);

    /// <summary>A failure whose consumer has been removed stands, and so the message will be dead again.</summary>
    public void Redrive(StoredMessage message)
    {
        var redriven = message
            .Deliveries.Where(delivery => delivery.Progress.Outcome == Outcome.Blocked || IsRepeatableFailure(delivery))
            .ToArray();
        foreach (var delivery in redriven)
            recorder.Record(new DeliveryRedriven(clock.Now, message.Id, delivery.Consumer), delivery);
        // Dependents first, so that a branch that was removed whole is cancelled and does not fail.
        foreach (var delivery in redriven.Where(delivery => !HasConsumer(delivery)).Reverse())
            EndForRemoval(delivery);
        Schedule(message);
    }

    /// <summary>An attempt's handler has returned, or will never start. What waited for it may go on.</summary>
    public void Detach(Attempt attempt)
    {
        var delivery = attempt.Delivery;
        if (delivery.Attempt != attempt)
            return;
        delivery.Attempt = null;
        if (delivery.Progress.Ended)
            LeaveKeyQueue(delivery, consumers.Find(delivery.Consumer) ?? attempt.Consumer);
        else
            Proceed(delivery);
    }

    /// <summary>The stage of an unfinished delivery that is neither ready nor running.</summary>
    private static Stage IdleStage(Progress progress) =>
        progress.Attempts > 0 && !progress.Postponed ? Stage.Retrying : Stage.Waiting;

    private bool HasConsumer(StoredDelivery delivery) => consumers.Find(delivery.Consumer) is not null;

    private bool IsRepeatableFailure(StoredDelivery delivery) =>
        delivery.Progress.Outcome == Outcome.Failed && HasConsumer(delivery);

    private void RecordFilterResult(StoredDelivery delivery, FilterResult result)
    {
        var wasUnfiltered = delivery.Progress.Unfiltered;
        if (result.Skip)
            EndWithoutRunning(delivery, Outcome.Filtered, result.Unreadable);
        else if (result.Matches && wasUnfiltered)
            recorder.Mark(delivery, Mark.Matched);
        else if (!result.Matches && !wasUnfiltered)
            recorder.Mark(delivery, Mark.Unfiltered);

        if (result.Error is not null)
            RecordFailure(delivery, clock.Now, result.Error, detail: null, backoff: null, mayHaveRun: false);
    }

    private void AddToConsumer(StoredDelivery delivery)
    {
        var consumer = consumers[delivery];
        var progress = delivery.Progress;
        if (progress.IsLeased)
            RestoreLease(delivery, consumer);
        else
            consumer.Move(delivery, IdleStage(progress));

        if (progress.Crashes >= PoisonMessageDetector.CrashLimit)
        {
            var error = $"The process ended {PoisonMessageDetector.CrashLimit} times while this handler ran.";
            RecordFailure(delivery, clock.Now, error, detail: null, backoff: null, mayHaveRun: true);
        }
        else if (progress.Unfiltered && consumer.IsPresent)
        {
            RecordFilterResult(delivery, FilterResult.Of(consumer, new FilterInput(delivery.Message.Content)));
        }
        if (delivery.Progress.Ended || !consumer.IsPresent)
            return;
        // A signal consumer keeps no order, so that one who does not answer holds up nobody else.
        if (consumer.Spec.Signal)
            consumer.Unsignalled.Add(delivery);
        else
            consumer.Keys.Join(delivery);
    }

    private void RestoreLease(StoredDelivery delivery, LiveConsumer consumer)
    {
        consumer.Move(delivery, Stage.Leased);
        if (delivery.Progress.LeasedAt >= consumer.Breaker.NextProbe)
            CircuitBreakers.OnStarted(consumer, delivery);
        timers.SetFor(delivery, delivery.Progress.Due);
    }

    /// <summary>
    /// Once a delivery's dependencies have ended, starts or ends it; once it has ended, goes on to its dependents.
    /// </summary>
    private void Evaluate(StoredDelivery delivery)
    {
        if (delivery.Branch != BranchState.Unsettled)
            return;
        var dependencies = delivery.StateOfDependencies();
        if (dependencies == BranchState.Unsettled)
            return;
        if (!delivery.Progress.Ended)
            StartOrEnd(delivery, dependencies);
        if (!delivery.Progress.Ended)
            return;

        var message = delivery.Message;
        delivery.Branch = RunOnTable.BranchStateOf(delivery.Progress.Outcome, dependencies);
        message.UnsettledDeliveries--;
        foreach (var dependent in message.Plan.Dependents[delivery.Index])
            Evaluate(message.Deliveries[dependent]);
    }

    private void StartOrEnd(StoredDelivery delivery, BranchState dependencies)
    {
        if (!delivery.IsIdle)
            return;
        // Until its filter has been run, it is not known whether run-on applies.
        var isUnfiltered = delivery.Progress.Unfiltered;
        var outcome = isUnfiltered ? Outcome.None : RunOnTable.OutcomeWithoutRunning(delivery.Step.RunOn, dependencies);
        if (outcome != Outcome.None)
            EndWithoutRunning(delivery, outcome);
        else if (delivery.HasExpired)
            FailWithoutAttempt(delivery, Expiries.Error);
        else if (isUnfiltered)
            waits.Park(delivery, Stage.Parked);
        else if (waits.HasTimedOut(delivery))
            FailWithoutAttempt(delivery, Signals.TimeoutError);
        else if (RejectionAtFormerSignalConsumer(delivery) is { } rejection)
            RecordFailure(delivery, clock.Now, rejection, detail: null, backoff: null, mayHaveRun: false);
        else
            waits.MakeReadyOrPark(delivery);
    }

    /// <summary>A rejection is final, even if its consumer has got a handler or workers since.</summary>
    private string? RejectionAtFormerSignalConsumer(StoredDelivery delivery) =>
        delivery.Progress.Signal is { } signal && !consumers[delivery].Spec.Signal ? signal.Error : null;

    private void RecordFailure(
        StoredDelivery delivery,
        long started,
        string error,
        string? detail,
        long? backoff,
        bool mayHaveRun
    )
    {
        long? retryAt = null;
        if (backoff is not null)
            retryAt = queue.SkipBackoff ? clock.Now : clock.Now + backoff;
        var id = delivery.Message.Id;
        var attempt = delivery.Progress.Attempts + 1;
        error = Errors.Shorten(error);
        detail = Errors.ShortenDetail(detail);
        recorder.Record(
            new AttemptFailed(clock.Now, id, delivery.Consumer, attempt, started, error, retryAt, mayHaveRun, detail),
            delivery
        );
        counters.OnAttemptFailed();
        Unschedule(delivery);
    }

    /// <summary>After an outcome, a delivery leaves its stage. If it has ended, the next of its key may go.</summary>
    private void Unschedule(StoredDelivery delivery)
    {
        if (delivery.Stage == Stage.None)
            return;
        var consumer = consumers[delivery];
        var wasReady = delivery.Stage == Stage.Ready;
        consumer.Move(delivery, delivery.Progress.Ended ? Stage.None : IdleStage(delivery.Progress));
        delivery.ReadySince = null;
        consumers.Wake(consumer);
        timers.CancelFor(delivery);
        if (consumer.Spec.Signal && delivery.Progress.Ended)
            consumer.Unsignalled.Remove(delivery);
        if (wasReady)
            consumer.Ready.OnCancelled(delivery);

        if (delivery.Attempt is { } attempt)
        {
            if (!attempt.TryRecall())
            {
                // Its handler runs, and keeps the key's turn until it has returned.
                commits.Current.Interruptions.Add(attempt);
                return;
            }
            consumer.RemoveOffer(attempt);
            delivery.Attempt = null;
        }
        if (delivery.Progress.Ended)
            LeaveKeyQueue(delivery, consumer);
    }

    // The next can only become ready here, never end, so a long queue does not recurse.
    private void LeaveKeyQueue(StoredDelivery delivery, LiveConsumer consumer)
    {
        var next = consumer.Keys.Leave(delivery);
        if (next is not null)
            Evaluate(next.Value);
    }

    private void EndIfSettled(StoredMessage message)
    {
        if (message.UnsettledDeliveries > 0)
            return;
        var ending = RunOnTable.EndingOf(message);
        counters.OnEnded(message, ending);
        End(message, ending);
    }

    private void End(StoredMessage message, Ending ending)
    {
        recorder.End(message, ending);
        if (message.Content.HasTimes)
            expiryTimers.Forget(message);
        watchers.OnEnded(message, ending);
    }
}
