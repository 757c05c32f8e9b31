using System.Runtime.InteropServices;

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
    OrderWindows orderWindows,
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

    /// <summary>Where there are several groups, these offers are kept for those that would miss a turn.</summary>
    private int ReservedLookahead => queue.Lookahead / 2;

    /// <summary>Offers as many of the consumer's ready deliveries as it may have.</summary>
    public void Offer(LiveConsumer consumer)
    {
        RecallOffersThatCapHigherPriority(consumer);
        RecallOutranked(consumer);
        RecallReserved(consumer);
        while (consumer.StoppedRuns.TryPop(out var stopped))
            TryRecall(stopped);

        var offers = commits.Current.Offers;
        var earlierOffers = offers.Count;
        OfferReady(consumer);
        // Runs get only the room that no ready delivery needs.
        if (consumer.Spec.OrderWindow > 1 && consumer.Ready.Peek() is null)
        {
            var room = MaxOffers(consumer, producerWaits: false, startIsRecorded: false) - consumer.Offers.Count;
            orderWindows.Extend(consumer, CollectionsMarshal.AsSpan(offers)[earlierOffers..], room);
        }
    }

    /// <summary>The handler has returned, or has been abandoned.</summary>
    public void Finish(Attempt attempt, bool isStopping)
    {
        var delivery = attempt.Delivery;
        var consumer = attempt.Consumer;
        // Otherwise the delivery was cancelled, or its consumer removed, while the handler ran.
        var outcomeCounts = delivery.Stage == Stage.Offered;
        consumer.RemoveOffer(attempt);
        consumer.CountAttempt(attempt.ReadySince, attempt.Started, attempt.Returned > 0 ? attempt.Returned : clock.Now);
        if (consumer.LookaheadWithheld > 0)
            consumer.LookaheadWithheld--;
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
            consumer.Ready.CountAbandoned(delivery, 1);
            // Only for a key's order does the next attempt wait for a handler that may never return.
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
        // Its whole batch may have failed for it. In a new run, it would fail each message before it in turn.
        if (attempt is { IsTakenBack: true, Error: not null })
            KeyQueues.RunAloneUpTo(delivery);
        if (attempt.IsTakenBack || (isStopping && attempt.MayHaveFailedForStop))
            scheduler.Interrupt(delivery);
        else
            RecordOutcome(attempt);
    }

    /// <summary>A handler has returned whose outcome no longer counts.</summary>
    public void Forget(Attempt attempt)
    {
        _orphans.Remove(attempt);
        if (attempt.Abandoned)
        {
            attempt.Consumer.Ready.CountAbandoned(attempt.Delivery, -1);
            consumers.Wake(attempt.Consumer);
        }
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
        var wasRecalled = TryRecallWithoutTurn(attempt);
        if (wasRecalled && attempt.Delivery.Stage == Stage.Ready)
            attempt.Consumer.Ready.GiveTurnBack(attempt.Delivery);
        return wasRecalled;
    }

    private void OfferReady(LiveConsumer consumer)
    {
        while (breakers.AllowsStart(consumer))
        {
            if (CircuitBreakers.NextToStart(consumer) is not { } delivery)
                return;
            var message = delivery.Message;
            var producerWaits = PublishWatchers.StartIsWatched(message) || queue.IsHandOff;
            var startIsRecorded = PoisonMessageDetector.RecordsStartOf(consumer, delivery);
            var isFull = consumer.Offers.Count >= MaxOffers(consumer, producerWaits, startIsRecorded);
            if (isFull && !TryMakeRoomBesideRuns(consumer))
            {
                if (producerWaits || startIsRecorded)
                    RecallLaterTurns(consumer, delivery);
                return;
            }
            if (!rates.AllowsStart(consumer))
                return;
            if (!poisonMessages.AllowsStart(delivery))
            {
                var wasSetAside = poisonMessages.TrySetAside(consumer, delivery);
                if (wasSetAside)
                    continue;
                return;
            }

            var attempt = consumer.AddOffer(delivery, isPromised: producerWaits || startIsRecorded, clock.Skew);
            rates.OnStarted(consumer);
            CircuitBreakers.OnStarted(consumer, delivery);
            if (startIsRecorded)
                poisonMessages.RecordStart(attempt);
            commits.Current.Offers.Add(attempt);
            watchers.OnReceived(message);
        }
    }

    /// <summary>A run is many offers for one handler, and must not keep a delivery from another that is free.</summary>
    private bool TryMakeRoomBesideRuns(LiveConsumer consumer)
    {
        if (consumer.Offers.Runs >= consumer.Spec.Concurrency)
            return false;
        if (consumer.Offers.Count < consumer.MaxRunning + queue.Lookahead)
            return true;
        return consumer.Offers.NewestFirst().Any(attempt => attempt.IsFollower && TryRecall(attempt));
    }

    private bool TryRecallWithoutTurn(Attempt attempt)
    {
        if (attempt.IsPromised || !attempt.TryRecall())
            return false;
        attempt.Consumer.RemoveOffer(attempt);
        attempt.Consumer.Move(attempt.Delivery, Stage.Waiting);
        scheduler.Detach(attempt);
        // Its place is free for another, even if it is not ready again itself.
        consumers.Wake(attempt.Consumer);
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
        var all = consumer.MaxRunning + queue.Lookahead;
        if (consumer.Ready.NextIsDue)
            return all;
        var reserved = consumer.Ready.HasSeveralGroups ? ReservedLookahead : 0;
        return all - Math.Max(reserved, consumer.LookaheadWithheld);
    }

    /// <summary>Frees the reserved offers, which a group has filled while it was alone.</summary>
    private void RecallReserved(LiveConsumer consumer)
    {
        if (!consumer.Ready.HasSeveralGroups || !consumer.Ready.NextIsDue)
            return;
        var unreserved = consumer.MaxRunning + queue.Lookahead - ReservedLookahead;
        while (consumer.Offers.Count > unreserved && consumer.Ready.HasSpareOffers(consumer.Offers.Newest!.Delivery))
        {
            var wasRecalled = TryRecallAndWithhold(consumer.Offers.Newest);
            if (!wasRecalled)
                return;
        }
    }

    // The lookahead grows back only as attempts finish, so these recalls cost little however often they are needed.
    private bool TryRecallAndWithhold(Attempt attempt)
    {
        var wasRecalled = TryRecallWithoutTurn(attempt);
        if (wasRecalled && attempt.Consumer.LookaheadWithheld < queue.Lookahead)
            attempt.Consumer.LookaheadWithheld++;
        return wasRecalled;
    }

    /// <summary>Takes back the offers that a ready delivery should go ahead of.</summary>
    private void RecallOutranked(LiveConsumer consumer)
    {
        if (consumer.Spec.Interval > 0 || consumer.Breaker.IsOpen)
            return;
        if (consumer.Ready.Peek() is not { } first)
            return;
        if (consumer.Spec.OrderWindow > 1)
            RecallBelow(consumer, first.Message.Content.Priority);
        foreach (var offer in consumer.Offers.NewestFirst())
        {
            // A run passes older messages of other keys on purpose, and so yields only to a higher priority.
            if (offer.IsInRun)
                continue;
            if (!Outranks(first, offer.Delivery))
                return;
            var wasRecalled = TryRecall(offer);
            if (!wasRecalled)
                return;
        }
    }

    private void RecallBelow(LiveConsumer consumer, int priority)
    {
        if (priority == 0)
            return;
        foreach (var attempt in consumer.Offers.NewestFirst())
        {
            if (attempt.Message.Priority < priority)
                TryRecall(attempt);
        }
    }

    // Among groups, the order within a priority is the business of the consumer's OfferQueue.
    private static bool Outranks(StoredDelivery ready, StoredDelivery offered)
    {
        var readyMessage = ready.Message.Content;
        var offeredMessage = offered.Message.Content;
        if (readyMessage.Group is null && offeredMessage.Group is null)
            return ready.Rank < offered.Rank;
        return readyMessage.Priority > offeredMessage.Priority;
    }

    private void RecallOffersThatCapHigherPriority(LiveConsumer consumer)
    {
        if (!consumer.Ready.MayBeCappedByLowerOffers)
            return;
        foreach (var attempt in consumer.Offers.NewestFirst())
        {
            if (consumer.Ready.CapsHigherPriority(attempt.Delivery))
                TryRecall(attempt);
        }
        consumer.Ready.MayBeCappedByLowerOffers = false;
    }

    /// <summary>
    /// A start that is promised needs a free handler, so it cannot pass offers as others do. Each other group keeps
    /// one.
    /// </summary>
    private void RecallLaterTurns(LiveConsumer consumer, StoredDelivery next)
    {
        var own = next.Message.Content;
        if (!consumer.Ready.NextIsDue || !consumer.Ready.HasSeveralGroups)
            return;
        var laterTurns = consumer
            .Offers.NewestFirst()
            .Where(attempt => !attempt.IsRunning && attempt.Message.Group != own.Group)
            .Where(attempt => attempt.Message.Priority == own.Priority)
            .GroupBy(attempt => attempt.Message.Group)
            .SelectMany(offers => offers.OrderBy(attempt => attempt.Delivery.Rank).Skip(1));
        foreach (var attempt in laterTurns.ToList())
            TryRecallAndWithhold(attempt);
    }
}
