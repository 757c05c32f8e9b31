namespace Mq.Rules;

/// <summary>An operator's "try again now".</summary>
internal sealed class ManualRetries(
    QueueState state,
    LiveConsumers consumers,
    DeliveryScheduler scheduler,
    CircuitBreakers breakers,
    Recorder recorder,
    RulesClock clock
)
{
    /// <summary>Returns how many backoffs and postponements it ended.</summary>
    public int Retry(Retry command)
    {
        Require.Items(command.Ids?.Length ?? 0);
        var deliveries = command.Ids is null ? DeliveriesOf(command.Consumer!) : DeliveriesOf(command.Ids);
        var ended = 0;
        foreach (var delivery in deliveries.Where(WaitsForRetry))
        {
            recorder.Record(new DeliveryRetried(clock.Now, delivery.Message.Id, delivery.Consumer), delivery);
            scheduler.Proceed(delivery);
            recorder.CutIfFull();
            ended++;
        }
        if (command.Consumer is not null)
            breakers.EndPause(consumers.Get(command.Consumer));
        return ended;
    }

    private bool WaitsForRetry(StoredDelivery delivery)
    {
        var progress = delivery.Progress;
        return !progress.Ended && !progress.IsLeased && !progress.Delayed && progress.Due > clock.Now;
    }

    private IEnumerable<StoredDelivery> DeliveriesOf(MessageId[] ids) =>
        ids.Select(state.Find).OfType<StoredMessage>().SelectMany(message => message.Deliveries);

    private IEnumerable<StoredDelivery> DeliveriesOf(string consumer)
    {
        if (consumers.Get(consumer).Count(Stage.Retrying) == 0)
            return [];
        var deliveries = state
            .PendingMessages()
            .Select(message => message.DeliveryOf(consumer))
            .OfType<StoredDelivery>();
        // A postponement is deliberate, so only naming its message ends it.
        return deliveries.Where(delivery => !delivery.Progress.Postponed);
    }
}
