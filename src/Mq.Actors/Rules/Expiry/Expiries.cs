namespace Mq.Rules;

/// <summary>
/// Stops the deliveries of messages as they expire. What runs may finish. A delivery that waits for its dependencies or
/// its outcome now is failed by <see cref="DeliveryScheduler"/> later, when it would otherwise start.
/// </summary>
internal sealed class Expiries(
    ExpiryTimers timers,
    LiveConsumers consumers,
    DeliveryScheduler scheduler,
    HandlerDispatch dispatch,
    Recorder recorder
)
{
    public const string Error = "The message expired.";

    public void ExpireDue()
    {
        while (timers.ExpireNext() is { } message)
        {
            foreach (var delivery in message.Deliveries)
            {
                if (delivery.CanExpire)
                    Stop(delivery);
            }
            recorder.CutIfFull();
        }
    }

    private void Stop(StoredDelivery delivery)
    {
        // It may wait for a dependency for a while yet, and must not take the signal of its key's next message.
        if (!delivery.Progress.Ended)
            consumers[delivery].Unsignalled.Remove(delivery);
        if (delivery.Stage == Stage.Offered)
            dispatch.TryRecall(delivery.Attempt!);
        else if (delivery.Stage == Stage.Ready)
            scheduler.FailWithoutAttempt(delivery, Error);
        scheduler.Proceed(delivery);
    }
}
