namespace Mq.Rules;

/// <summary>Moves the times of day that messages were published with, after the system clock was set.</summary>
internal sealed class ClockChanges(
    QueueState state,
    LiveConsumers consumers,
    DeliveryScheduler scheduler,
    HandlerDispatch dispatch,
    ExpiryTimers expiryTimers,
    Recorder recorder
)
{
    public void Follow()
    {
        var messages = state.Messages.Where(HasTimeOfDay).OrderBy(message => message.Id.Number).ToList();
        if (messages.Count == 0)
            return;
        // An offer has its message's expiry by the clock as it was.
        foreach (var consumer in consumers.All)
            dispatch.RecallOffers(consumer);
        foreach (var message in messages)
        {
            if (message.State == MessageState.Pending)
                expiryTimers.SetTimer(message);
            foreach (var delivery in message.Deliveries)
                scheduler.Proceed(delivery);
            recorder.CutIfFull();
        }
    }

    // A message with no plan is not scheduled until the queue has its first consumer.
    private static bool HasTimeOfDay(StoredMessage message) =>
        message.Deliveries.Count > 0 && (message.Content.At is not null || message.Content.ExpiresAt is not null);
}
