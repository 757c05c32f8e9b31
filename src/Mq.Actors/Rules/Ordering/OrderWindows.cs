namespace Mq.Rules;

/// <summary>
/// Where a consumer has an order window, this makes the offer of a key's first delivery a run: the deliveries behind it
/// are offered too, each linked to the one before. Only the first goes to the consumer's actor, and one slot follows
/// the links. The key's next run is offered after this one's outcomes, and so starts once they are on disk.
/// </summary>
internal sealed class OrderWindows(PoisonMessageDetector poisonMessages, RulesClock clock)
{
    /// <summary>Extends offers that have just been made. They share the room for further offers evenly.</summary>
    public void Extend(LiveConsumer consumer, ReadOnlySpan<Attempt> firsts, int room)
    {
        // A rate and an open breaker decide each start by itself.
        if (consumer.Spec.Interval > 0 || consumer.Breaker.IsOpen)
            return;
        for (var i = 0; i < firsts.Length && room > 0; i++)
        {
            var share = Math.Max(1, room / (firsts.Length - i));
            room -= Extend(firsts[i], Math.Min(share, consumer.Spec.OrderWindow - 1));
        }
    }

    /// <summary>Returns how many offers it has added.</summary>
    private int Extend(Attempt first, int max)
    {
        // A retry runs alone, so that it cannot fail again for another message of its batch.
        if (first.IsPromised || first.Number > 1 || KeyQueues.RunsAlone(first.Delivery))
            return 0;
        var consumer = first.Consumer;
        var last = first;
        var added = 0;
        while (added < max && last.Delivery.KeyQueueNode?.Next?.Value is { } next && MayFollow(first, next))
        {
            next.ReadySince ??= clock.Now;
            var offer = consumer.AddOffer(next, isPromised: false, clock.Skew);
            consumer.Offers.Link(last, offer);
            last = offer;
            added++;
        }
        return added;
    }

    private bool MayFollow(Attempt first, StoredDelivery delivery)
    {
        var consumer = first.Consumer;
        var waitsOnlyForKey = delivery is { Stage: Stage.Parked, Attempt: null, Progress.Unfiltered: false };
        var message = delivery.Message;
        var needsOwnStart =
            PublishWatchers.StartIsWatched(message) || PoisonMessageDetector.RecordsStartOf(consumer, delivery);
        // The run starts in the place of its first, which may be ahead of offers that outrank this one.
        var mayBeOutranked = message.Content.Priority < first.Message.Priority && consumer.Offers.Runs > 1;
        return waitsOnlyForKey
            && !needsOwnStart
            && !mayBeOutranked
            && poisonMessages.AllowsStart(delivery)
            && !consumer.Ready.IsCapped(message.Content.Group);
    }
}
