namespace Mq.Rules;

/// <summary>Offers ready deliveries to handlers, within each consumer's concurrency and rate, and takes the outcomes.</summary>
internal sealed class Dispatch(Books books, Flow flow, Watchers watchers, Probation probation, Breakers breakers)
{
    /// <summary>Attempts whose handler runs on after its consumer was removed or its timeout passed.</summary>
    public HashSet<Attempt> Strays { get; } = [];

    public IEnumerable<Attempt> Outstanding => books.Lanes.All.SelectMany(lane => lane.EachOffer()).Concat(Strays);

    public void Offer(LiveConsumer lane)
    {
        RecallOutranked(lane);
        while (breakers.Allows(lane) && Breakers.NextOf(lane) is { } delivery)
        {
            var promised =
                delivery.Message.Unconfirmed || Watchers.AwaitsReceipt(delivery.Message) || books.Queue.IsHandOff;
            var watched = Probation.Watches(lane, delivery);
            if (lane.Offers >= OfferLimit(lane, promised, watched) || !Pace.Allows(books, lane))
                return;
            if (!probation.Allows(delivery))
            {
                if (probation.TrySetAside(lane, delivery))
                    continue;
                return;
            }
            lane.Ready.Remove(delivery);
            lane.Move(delivery, Stage.Offered);
            var attempt = delivery.Attempt = new Attempt(delivery, lane) { Firm = promised || watched };
            lane.AddOffer(attempt);
            Pace.Count(books, lane);
            Breakers.Started(lane, delivery);
            if (watched)
                probation.Start(attempt);
            books.Output.Open.Offers.Add(attempt);
            watchers.Received(delivery.Message);
        }
    }

    /// <summary>The handler has returned, or has been abandoned.</summary>
    public void Finish(Attempt attempt)
    {
        var delivery = attempt.Delivery;
        var decides = delivery.Stage == Stage.Offered;
        attempt.LiveConsumer.RemoveOffer(attempt);
        books.Lanes.Wake(attempt.LiveConsumer);
        if (attempt.HaltsLane)
        {
            // Slots have dropped the offers that they met while halted, so all are made again.
            Recall(attempt.LiveConsumer);
            attempt.LiveConsumer.Failures.EndHalt();
        }
        if (attempt.Abandoned)
        {
            // Only a key's order is worth waiting for a handler that may never return.
            Strays.Add(attempt);
            delivery.Attempt = delivery.KeyQueueNode is null ? null : attempt;
        }
        else if (decides)
        {
            delivery.Attempt = null;
        }
        else
        {
            Release(attempt);
            return;
        }

        if (decides)
            Decide(attempt);
    }

    /// <summary>A handler has returned whose outcome no longer counts.</summary>
    public void Release(Attempt attempt)
    {
        Strays.Remove(attempt);
        flow.Release(attempt);
    }

    /// <summary>Takes back all that no handler has claimed.</summary>
    public void Recall(LiveConsumer lane)
    {
        foreach (var attempt in lane.EachOffer())
            TryRecall(attempt);
    }

    /// <summary>Keeps the pause that a receiver asked of another partition.</summary>
    public void Hold(Hold command)
    {
        if (
            command.Origin != books.Queue.Partition
            && books.Lanes.Find(command.Consumer) is { } lane
            && breakers.Hold(lane, command.Duration)
        )
            Recall(lane);
        books.Answer(command, true);
    }

    /// <summary>Whether a consumer has started the message. To be sure of a no, it recalls the offers that could start unheard.</summary>
    public bool HasStarted(StoredMessage message)
    {
        if (message.Unconfirmed)
            return false;
        return History.OldestFirst(message.History).Any(Watchers.ShowsStart)
            || message.Deliveries.Any(delivery => delivery.Attempt is { } offer && !TryRecall(offer));
    }

    private bool TryRecall(Attempt attempt)
    {
        if (attempt.Firm || !attempt.TryRecall())
            return false;
        attempt.LiveConsumer.RemoveOffer(attempt);
        attempt.LiveConsumer.Move(attempt.Delivery, Stage.Waiting);
        flow.Release(attempt);
        return true;
    }

    private void Decide(Attempt attempt)
    {
        var delivery = attempt.Delivery;
        if (attempt.Error is { } error)
        {
            var lane = attempt.LiveConsumer;
            var failure = Failure.Of(error);
            if (breakers.RepeatsHold(lane, failure))
                flow.Postpone(delivery, failure.AskedPause!.Value);
            else
                flow.Fail(delivery, attempt.Started, Errors.Describe(error), attempt.Backoff, attempt.Abandoned);
            // It can open the breaker before a later failure, which halted the lane, has arrived.
            var before = lane.Stored.Breaker;
            breakers.Failed(lane, delivery, failure);
            if (lane.Stored.Breaker != before)
                Recall(lane);
        }
        else if (attempt.Postponement is { } duration)
        {
            flow.Postpone(delivery, Micros.Of(duration));
        }
        else
        {
            flow.Succeed(delivery, attempt.Started, attempt.Result, attempt.ResultTruncated);
            breakers.Succeeded(attempt.LiveConsumer);
        }
    }

    // Offering ahead is safe only where nothing depends on the moment of the start.
    private int OfferLimit(LiveConsumer lane, bool promised, bool watched)
    {
        if (promised)
            return lane.Spec.Concurrency;
        var atOnce = lane.Spec.Concurrency * lane.Spec.BatchSize;
        return watched || lane.Spec.Interval > 0 ? atOnce : atOnce + books.Queue.Lookahead;
    }

    private void RecallOutranked(LiveConsumer lane)
    {
        if (lane.Spec.Interval > 0 || lane.Stored.Breaker.IsOpen || lane.Ready.Peek() is not { } first)
            return;
        var rank = first.Rank;
        while (lane.LatestOffer is { } latest && latest.Delivery.Rank > rank && TryRecall(latest)) { }
    }
}
