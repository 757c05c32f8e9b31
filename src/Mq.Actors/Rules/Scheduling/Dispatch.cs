namespace Mq.Rules;

/// <summary>Offers ready deliveries to handlers, within each consumer's concurrency and rate, and takes the outcomes.</summary>
internal sealed class Dispatch(Books books, Flow flow, Watchers watchers, Probation probation)
{
    /// <summary>Attempts whose handler runs on after its consumer was removed or its timeout passed.</summary>
    public HashSet<Attempt> Strays { get; } = [];

    public IEnumerable<Attempt> Outstanding => books.Lanes.All.SelectMany(lane => lane.EachOffer()).Concat(Strays);

    public void Offer(Lane lane)
    {
        RecallOutranked(lane);
        while (lane.Ready.Peek() is { } delivery)
        {
            var promised = Watchers.AwaitsReceipt(delivery.Message) || books.Queue.IsHandOff;
            var watched = Probation.Watches(lane, delivery);
            if (lane.Offers >= OfferLimit(lane, promised, watched) || !Pace.Allows(books, lane) || !probation.Allows(lane, delivery))
                return;
            lane.Ready.Remove(delivery);
            lane.Move(delivery, Stage.Offered);
            var attempt = delivery.Attempt = new Attempt(delivery, lane) { Firm = promised || watched };
            lane.AddOffer(attempt);
            Pace.Count(books, lane);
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
        attempt.Lane.RemoveOffer(attempt);
        books.Lanes.Wake(attempt.Lane);
        if (attempt.Abandoned)
        {
            // Only a key's order is worth waiting for a handler that may never return.
            Strays.Add(attempt);
            delivery.Attempt = delivery.PlaceInKeyLine is null ? null : attempt;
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

        if (decides && attempt.Error is { } error)
            flow.Fail(delivery, attempt.Started, Errors.Describe(error), attempt.Backoff, attempt.Abandoned);
        else if (decides)
            flow.Succeed(delivery, attempt.Started, attempt.Result);
    }

    /// <summary>A handler has returned whose outcome no longer counts.</summary>
    public void Release(Attempt attempt)
    {
        Strays.Remove(attempt);
        flow.Release(attempt);
    }

    /// <summary>Takes back all that no handler has claimed.</summary>
    public void Recall(Lane lane)
    {
        foreach (var attempt in lane.EachOffer())
            TryRecall(attempt);
    }

    // Offering ahead is safe only where nothing depends on the moment of the start.
    private int OfferLimit(Lane lane, bool promised, bool watched)
    {
        if (promised)
            return lane.Spec.Concurrency;
        var atOnce = lane.Spec.Concurrency * lane.Spec.BatchSize;
        return watched || lane.Spec.Interval > 0 ? atOnce : atOnce + books.Queue.Lookahead;
    }

    private void RecallOutranked(Lane lane)
    {
        if (lane.Spec.Interval > 0 || lane.Ready.Peek() is not { } first)
            return;
        var rank = first.Rank;
        while (lane.LatestOffer is { } latest && latest.Delivery.Rank > rank && TryRecall(latest))
        {
        }
    }

    private bool TryRecall(Attempt attempt)
    {
        if (attempt.Firm || !attempt.TryRecall())
            return false;
        attempt.Lane.RemoveOffer(attempt);
        attempt.Lane.Move(attempt.Delivery, Stage.Waiting);
        flow.Release(attempt);
        return true;
    }
}
