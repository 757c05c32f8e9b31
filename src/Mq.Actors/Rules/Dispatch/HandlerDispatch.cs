namespace Mq.Rules;

/// <summary>
/// Offers ready deliveries to handlers, within each consumer's concurrency and rate, and takes the outcomes.
/// </summary>
internal sealed class HandlerDispatch(
    QueueSpec queue,
    LiveConsumers consumers,
    DeliveryScheduler scheduler,
    PublishWatchers watchers,
    PoisonMessageDetector poisonMessages,
    CircuitBreakers breakers,
    RateLimiter rates,
    PendingCommits commits,
    RulesClock clock
)
{
    // Attempts whose handler runs on after its consumer was removed or its timeout passed.
    private readonly HashSet<Attempt> _orphans = [];

    /// <summary>Attempts whose handlers run or may yet start.</summary>
    public IEnumerable<Attempt> Outstanding =>
        consumers.All.SelectMany(consumer => consumer.Offers.NewestFirst()).Concat(_orphans);

    /// <summary>Offers as many of the consumer's ready deliveries as it may have.</summary>
    public void Offer(LiveConsumer consumer)
    {
        RecallOutranked(consumer);
        while (breakers.AllowsStart(consumer))
        {
            if (CircuitBreakers.NextToStart(consumer) is not { } delivery)
                return;
            var message = delivery.Message;
            var producerWaits = message.Unconfirmed || PublishWatchers.AwaitsReceipt(message) || queue.IsHandOff;
            var startIsRecorded = PoisonMessageDetector.RecordsStartOf(consumer, delivery);
            if (
                consumer.Offers.Count >= MaxOffers(consumer, producerWaits, startIsRecorded)
                || !rates.AllowsStart(consumer)
            )
                return;
            if (!poisonMessages.AllowsStart(delivery))
            {
                var wasSetAside = poisonMessages.TrySetAside(consumer, delivery);
                if (wasSetAside)
                    continue;
                return;
            }

            var attempt = new Attempt(delivery, consumer)
            {
                IsPromised = producerWaits || startIsRecorded,
                NotAfter = delivery.CanExpire ? message.ExpiryTime(clock.Skew) : Micros.Never,
            };
            consumer.Ready.Remove(delivery);
            consumer.Move(delivery, Stage.Offered);
            consumer.Offers.Add(attempt);
            delivery.Attempt = attempt;
            rates.OnStarted(consumer);
            CircuitBreakers.OnStarted(consumer, delivery);
            if (startIsRecorded)
                poisonMessages.RecordStart(attempt);
            commits.Current.Offers.Add(attempt);
            watchers.OnReceived(message);
        }
    }

    /// <summary>The handler has returned, or has been abandoned.</summary>
    public void Finish(Attempt attempt, bool isStopping)
    {
        var delivery = attempt.Delivery;
        var consumer = attempt.Consumer;
        // Otherwise the delivery was cancelled, or its consumer removed, while the handler ran.
        var outcomeCounts = delivery.Stage == Stage.Offered;
        consumer.Offers.Remove(attempt);
        consumers.Wake(consumer);
        if (attempt.HaltsConsumer)
        {
            // Handler slots have dropped the offers that they met while halted, so all are made again.
            RecallOffers(consumer);
            consumer.Failures.EndHalt();
        }

        if (attempt.Abandoned)
        {
            _orphans.Add(attempt);
            // Only a key's order is worth waiting for a handler that may never return.
            delivery.Attempt = delivery.KeyQueueNode is null ? null : attempt;
        }
        else if (outcomeCounts)
        {
            delivery.Attempt = null;
        }
        else
        {
            Forget(attempt);
        }
        if (!outcomeCounts)
            return;
        if (isStopping && attempt.MayHaveFailedForStop)
            scheduler.Interrupt(delivery);
        else
            RecordOutcome(attempt);
    }

    /// <summary>A handler has returned whose outcome no longer counts.</summary>
    public void Forget(Attempt attempt)
    {
        _orphans.Remove(attempt);
        scheduler.Detach(attempt);
    }

    /// <summary>The consumer's running handlers go on without it.</summary>
    public void OnRemoved(LiveConsumer consumer) => _orphans.UnionWith(consumer.Offers.NewestFirst());

    /// <summary>Takes back every offer that no handler has started.</summary>
    public void RecallOffers(LiveConsumer consumer)
    {
        foreach (var attempt in consumer.Offers.NewestFirst())
            TryRecall(attempt);
    }

    /// <summary>Keeps the pause that a receiver asked of another partition.</summary>
    public void Hold(Hold hold)
    {
        var consumer = consumers.Find(hold.Consumer);
        if (consumer is null || hold.Origin == queue.Partition)
            return;
        var isNewHold = breakers.TryHold(consumer, hold.Duration);
        if (isNewHold)
            RecallOffers(consumer);
    }

    /// <summary>
    /// Whether a consumer has started the message. To be sure of a no, it recalls the offers that could start unheard.
    /// </summary>
    public bool HasStarted(StoredMessage message)
    {
        if (message.Unconfirmed)
            return false;
        var entries = History.OldestFirst(message.History).Select(record => AuditEntries.Of(record, skew: 0));
        if (entries.OfType<AuditEntry>().Any(AuditEntries.ShowsStart))
            return true;
        foreach (var delivery in message.Deliveries)
        {
            if (delivery.Attempt is null)
                continue;
            var wasRecalled = TryRecall(delivery.Attempt);
            if (!wasRecalled)
                return true;
        }
        return false;
    }

    /// <summary>Takes an offer back, unless a handler has started it or its start was promised.</summary>
    public bool TryRecall(Attempt attempt)
    {
        if (attempt.IsPromised || !attempt.TryRecall())
            return false;
        attempt.Consumer.Offers.Remove(attempt);
        attempt.Consumer.Move(attempt.Delivery, Stage.Waiting);
        scheduler.Detach(attempt);
        return true;
    }

    private void RecordOutcome(Attempt attempt)
    {
        if (attempt.Error is { } error)
        {
            RecordFailure(attempt, error);
        }
        else if (attempt.Postponement is { } duration)
        {
            scheduler.Postpone(attempt.Delivery, Micros.Of(duration));
        }
        else
        {
            scheduler.Succeed(attempt.Delivery, attempt.Started, attempt.Result, attempt.ResultTruncated);
            breakers.OnSucceeded(attempt.Consumer);
        }
    }

    private void RecordFailure(Attempt attempt, Exception error)
    {
        var consumer = attempt.Consumer;
        var failure = attempt.Failure;
        if (breakers.RepeatsHold(consumer, failure))
        {
            scheduler.Postpone(attempt.Delivery, failure.RequestedHold!.Value);
        }
        else
        {
            // Before the failure is recorded, since that can end the message, whose log entry has the exception too.
            commits.Current.AddException(attempt.MessageId, attempt.ConsumerName, error);
            scheduler.Fail(
                attempt.Delivery,
                attempt.Started,
                Errors.Describe(error),
                attempt.ErrorDetail,
                attempt.Backoff,
                mayHaveRun: attempt.Abandoned
            );
        }

        // It can open the breaker before a later failure, which halted the consumer, has arrived.
        var before = consumer.Breaker;
        breakers.OnFailed(consumer, attempt.Delivery, failure);
        if (consumer.Breaker != before)
            RecallOffers(consumer);
    }

    // Offering ahead is safe only where nothing depends on the moment of the start.
    private int MaxOffers(LiveConsumer consumer, bool producerWaits, bool startIsRecorded)
    {
        if (producerWaits)
            return consumer.Spec.Concurrency;
        if (startIsRecorded || consumer.Spec.Interval > 0)
            return consumer.MaxRunning;
        return consumer.MaxRunning + queue.Lookahead;
    }

    /// <summary>Takes back the offers that a ready delivery should go ahead of.</summary>
    private void RecallOutranked(LiveConsumer consumer)
    {
        if (consumer.Spec.Interval > 0 || consumer.Breaker.IsOpen)
            return;
        if (consumer.Ready.Peek() is not { } first)
            return;
        while (consumer.Offers.Newest is { } newest)
        {
            if (newest.Delivery.Rank <= first.Rank)
                return;
            var wasRecalled = TryRecall(newest);
            if (!wasRecalled)
                return;
        }
    }
}
