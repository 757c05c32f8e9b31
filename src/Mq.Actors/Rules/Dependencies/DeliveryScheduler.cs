namespace Mq.Rules;

/// <summary>Takes each message through its plan: decides which deliveries become ready, which end unrun, and how the message ends.</summary>
internal sealed class Flow(Books books, Watchers watchers)
{
    /// <summary>A delivery fails once the process has ended this often during its recorded starts.</summary>
    public const int CrashLimit = 3;

    /// <summary>Acceptance to completion, summed.</summary>
    public double LatencySeconds { get; private set; }

    /// <summary>Records what the filters said of a message that has just got its plan.</summary>
    public void Filter(StoredMessage message, Verdicts? verdicts)
    {
        for (var i = 0; i < verdicts?.Steps.Length; i++)
            Filter(message.Deliveries[i], verdicts.Steps[i]);
    }

    /// <summary>Schedules a message that is new, recovered or redriven, from what is stored of it alone.</summary>
    public void Begin(StoredMessage message)
    {
        if (message.Deliveries.Count == 0)
            return;
        message.Unsettled = message.Deliveries.Count;
        foreach (var delivery in message.Deliveries)
        {
            delivery.Signal = Signal.Unsettled;
            if (!delivery.Progress.Ended)
                Enlist(delivery);
        }
        foreach (var delivery in message.Deliveries)
            Consider(delivery);
        EndIfSettled(message);
    }

    /// <summary>Schedules a delivery whose consumer was absent.</summary>
    public void Resume(StoredDelivery delivery)
    {
        Enlist(delivery);
        Proceed(delivery);
    }

    /// <summary>Looks at a delivery again, after whatever held it has passed.</summary>
    public void Proceed(StoredDelivery delivery)
    {
        if (delivery.Message.State != MessageState.Pending)
            return;
        Consider(delivery);
        EndIfSettled(delivery.Message);
    }

    public void Succeed(StoredDelivery delivery, long started, string? result, bool truncated = false)
    {
        var id = delivery.Message.Id;
        var attempt = delivery.Progress.Attempts + 1;
        books.Record(
            new DeliverySucceeded(
                books.Now,
                id,
                delivery.Consumer,
                attempt,
                started,
                UnicodeText.Repair(result),
                truncated
            ),
            delivery
        );
        if (truncated)
            books.Warn(
                $"The result of consumer '{delivery.Consumer}' for message {id} is truncated. Its dependents get only the start of it."
            );
        Unschedule(delivery);
        Proceed(delivery);
    }

    /// <summary>Records a failed attempt, and retries after the backoff if there is one.</summary>
    public void Fail(StoredDelivery delivery, long started, string error, long? backoff, bool mayHaveRun)
    {
        RecordFailure(delivery, started, error, backoff, mayHaveRun);
        Proceed(delivery);
    }

    /// <summary>Hands a running delivery back. It keeps its place in its key's order.</summary>
    public void Postpone(StoredDelivery delivery, long duration)
    {
        books.Record(
            new DeliveryPostponed(books.Now, delivery.Message.Id, delivery.Consumer, books.Now + duration),
            delivery
        );
        Unschedule(delivery);
        Proceed(delivery);
    }

    /// <summary>Ends a delivery whose consumer is gone. Nothing that depends on it may run as if it had succeeded.</summary>
    public void EndForRemoval(StoredDelivery delivery)
    {
        if (!delivery.HasLiveDependent())
        {
            Close(delivery, Outcome.Removed);
            return;
        }
        var error = $"Consumer '{delivery.Consumer}' was removed before it succeeded.";
        var mayHaveRun = delivery.Progress.Lease != 0 || delivery.Stage == Stage.Offered;
        books.Record(
            new DeliveryFailed(books.Now, delivery.Message.Id, delivery.Consumer, error, mayHaveRun),
            delivery
        );
        Unschedule(delivery);
    }

    /// <summary>Ends a delivery unrun, and interrupts its handler if it has one.</summary>
    public void Close(StoredDelivery delivery, Outcome outcome)
    {
        books.Record(new DeliveryClosed(books.Now, delivery.Message.Id, delivery.Consumer, outcome), delivery);
        Unschedule(delivery);
    }

    public void Cancel(StoredMessage message, Ending ending)
    {
        foreach (var delivery in message.Deliveries.Where(d => !d.Progress.Ended))
            Close(delivery, Outcome.Cancelled);
        End(message, ending);
    }

    /// <summary>Whether a redrive would run something that has failed.</summary>
    public bool CanRedrive(StoredMessage message) =>
        message.Deliveries.Any(d => d.Progress.Outcome == Outcome.Failed && HasConsumer(d));

    /// <summary>A failure whose consumer has been removed stands, and so the message will be dead again.</summary>
    public void Redrive(StoredMessage message)
    {
        var redriven = message
            .Deliveries.Where(d =>
                d.Progress.Outcome == Outcome.Blocked || (d.Progress.Outcome == Outcome.Failed && HasConsumer(d))
            )
            .ToArray();
        foreach (var delivery in redriven)
            books.Record(new DeliveryRedriven(books.Now, message.Id, delivery.Consumer), delivery);
        // Dependents first, so that a branch that was removed whole is cancelled and does not fail.
        foreach (var delivery in redriven.Where(d => !HasConsumer(d)).Reverse())
            EndForRemoval(delivery);
        Begin(message);
    }

    /// <summary>An attempt's handler has returned, or will never start. What it held back may go on.</summary>
    public void Release(Attempt attempt)
    {
        var delivery = attempt.Delivery;
        if (delivery.Attempt != attempt)
            return;
        delivery.Attempt = null;
        if (delivery.Progress.Ended)
            LeaveKeyLine(delivery, books.Lanes.Find(delivery.Consumer) ?? attempt.LiveConsumer);
        else
            Proceed(delivery);
    }

    public void SetAlarm(StoredDelivery delivery, long? due)
    {
        books.Alarms.Cancel(delivery.Alarm);
        delivery.Alarm = due is { } at ? books.Alarms.Set(at, delivery) : null;
    }

    private static Stage StageAtRest(Progress progress) =>
        progress is { Attempts: > 0, Postponed: false } ? Stage.Retrying : Stage.Waiting;

    private bool HasConsumer(StoredDelivery delivery) => books.Lanes.Find(delivery.Consumer) is not null;

    private void Filter(StoredDelivery delivery, Verdict verdict)
    {
        if (verdict.Skip)
            Close(delivery, Outcome.Filtered);
        else if (verdict.Matches == delivery.Progress.Unfiltered)
            books.Mark(delivery, verdict.Matches ? Mark.Matched : Mark.Unfiltered);
        if (verdict.Error is { } error)
            RecordFailure(delivery, books.Now, error, null, false);
    }

    private void Enlist(StoredDelivery delivery)
    {
        var lane = books.Lanes[delivery];
        var progress = delivery.Progress;
        lane.Move(delivery, progress.Lease != 0 ? Stage.Leased : StageAtRest(progress));
        if (progress.Lease != 0 && progress.LeasedAt >= lane.Stored.Breaker.NextProbe)
            Breakers.Started(lane, delivery);
        if (progress.Lease != 0)
            SetAlarm(delivery, progress.Due);
        if (progress.Crashes >= CrashLimit)
            RecordFailure(
                delivery,
                books.Now,
                $"The process ended {CrashLimit} times while this handler ran.",
                null,
                true
            );
        else if (progress.Unfiltered && lane.Present)
            Filter(delivery, Lanes.Judge(lane, new FilterInput(delivery.Message.Content)));
        if (!delivery.Progress.Ended && lane.Present)
            lane.Keys.Join(delivery);
    }

    private void Consider(StoredDelivery delivery)
    {
        if (
            delivery.Signal != Signal.Unsettled
            || delivery.SignalOfDependencies() is not (not Signal.Unsettled and var signal)
        )
            return;
        if (!delivery.Progress.Ended)
        {
            if (delivery.Stage is not (Stage.Waiting or Stage.Parked or Stage.Retrying))
                return;
            // Until its filter has been asked, it is not known whether the table applies.
            if (delivery.Progress.Unfiltered)
            {
                Park(delivery);
                return;
            }
            var unrun = RunOnTable.Unrun(delivery.Step.RunOn, signal);
            if (unrun == Outcome.None)
            {
                MakeReadyWhenFree(delivery);
                return;
            }
            Close(delivery, unrun);
        }
        delivery.Signal = RunOnTable.SignalOf(delivery.Progress.Outcome, signal);
        delivery.Message.Unsettled--;
        foreach (var dependent in delivery.Message.Plan.Dependents[delivery.Index])
            Consider(delivery.Message.Deliveries[dependent]);
    }

    private void MakeReadyWhenFree(StoredDelivery delivery)
    {
        var lane = books.Lanes[delivery];
        if (!lane.Present || delivery.Attempt is not null || delivery.KeyQueueNode?.Previous is not null)
        {
            Park(delivery);
            return;
        }
        var due = Math.Max(delivery.Progress.Due, delivery.Message.NotBefore);
        SetAlarm(delivery, due > books.Now ? due : null);
        if (due > books.Now)
        {
            Park(delivery);
            return;
        }
        lane.Move(delivery, Stage.Ready);
        lane.Ready.Add(delivery);
        books.Lanes.Wake(lane);
    }

    private void Park(StoredDelivery delivery)
    {
        if (delivery.Stage == Stage.Waiting)
            books.Lanes[delivery].Move(delivery, Stage.Parked);
    }

    private void RecordFailure(StoredDelivery delivery, long started, string error, long? backoff, bool mayHaveRun)
    {
        var retryAt = books.Now + (books.Queue.SkipBackoff && backoff is not null ? 0 : backoff);
        var attempt = delivery.Progress.Attempts + 1;
        books.Record(
            new AttemptFailed(
                books.Now,
                delivery.Message.Id,
                delivery.Consumer,
                attempt,
                started,
                Errors.Shorten(error),
                retryAt,
                mayHaveRun
            ),
            delivery
        );
        Unschedule(delivery);
    }

    // After an outcome: the delivery gives up its place, and if it has ended, its turn for its key too.
    private void Unschedule(StoredDelivery delivery)
    {
        if (delivery.Stage == Stage.None)
            return;
        var (lane, stage) = (books.Lanes[delivery], delivery.Stage);
        lane.Move(delivery, delivery.Progress.Ended ? Stage.None : StageAtRest(delivery.Progress));
        books.Lanes.Wake(lane);
        SetAlarm(delivery, null);
        if (stage == Stage.Ready)
            lane.Ready.Sweep(lane.Count(Stage.Ready), delivery.Message.Size);
        if (delivery.Attempt is { } attempt)
        {
            if (!attempt.TryRecall())
            {
                books.Output.Open.Interruptions.Add(attempt);
                return;
            }
            lane.RemoveOffer(attempt);
            delivery.Attempt = null;
        }
        if (delivery.Progress.Ended)
            LeaveKeyLine(delivery, lane);
    }

    // The next can only become ready here, never end, so a long line does not recurse.
    private void LeaveKeyLine(StoredDelivery delivery, LiveConsumer lane)
    {
        if (lane.Keys.Leave(delivery) is { } next)
            Consider(next);
    }

    private void EndIfSettled(StoredMessage message)
    {
        if (message.Unsettled > 0)
            return;
        var ending = RunOnTable.EndingOf(message);
        if (ending is Ending.Completed or Ending.Unmatched)
            LatencySeconds += (double)(books.Now - message.Accepted) / Micros.Second;
        End(message, ending);
    }

    private void End(StoredMessage message, Ending ending)
    {
        books.End(message, ending);
        watchers.Ended(message, ending);
    }
}
