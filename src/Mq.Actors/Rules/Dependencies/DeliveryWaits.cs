namespace Mq.Rules;

/// <summary>
/// Holds a delivery whose dependencies have ended until its consumer is present, its time and its signal have come, and
/// it is the first of its key. Then it makes the delivery ready. It never ends one.
/// </summary>
internal sealed class DeliveryWaits(
    LiveConsumers consumers,
    Recorder recorder,
    TimerQueue timers,
    ClockWatch clockWatch,
    RulesClock clock
)
{
    /// <summary>The deliveries that become ready now may have been ready before the restart.</summary>
    public bool IsRecovering { get; set; }

    /// <summary>Whether it has waited for a signal in vain.</summary>
    public bool HasTimedOut(StoredDelivery delivery)
    {
        var progress = delivery.Progress;
        var isOverdue = progress.SignalDeadline != 0 && progress.SignalDeadline <= clock.Now;
        return isOverdue && progress.Signal is null && consumers[delivery] is { IsPresent: true, Spec.Signal: true };
    }

    public void MakeReadyOrPark(StoredDelivery delivery)
    {
        var consumer = consumers[delivery];
        if (!consumer.IsPresent)
        {
            Park(delivery, Stage.Parked);
            return;
        }
        var due = DueTimeOf(delivery, consumer);
        if (due > clock.Now)
        {
            timers.SetFor(delivery, due);
            Park(delivery, Stage.Delayed);
            return;
        }
        // A timer can fire late, and the delivery has been ready since it was due.
        var endOfWait = Math.Min(delivery.Timer?.Due ?? Micros.Never, clock.Now);
        timers.CancelFor(delivery);
        if (consumer.Spec.Signal && delivery.Progress.Signal is null)
        {
            AwaitSignal(delivery, consumer);
            return;
        }
        var earlierAttemptRuns = delivery.Attempt is not null;
        var isBehindItsKey = delivery.KeyQueueNode?.Previous is not null;
        if (earlierAttemptRuns || isBehindItsKey)
        {
            Park(delivery, Stage.Parked);
            return;
        }
        delivery.ReadySince ??= IsRecovering ? ReadySinceByHistory(delivery, due) : endOfWait;
        consumer.Move(delivery, Stage.Ready);
        consumer.Ready.Add(delivery);
        consumers.Wake(consumer);
    }

    public void Park(StoredDelivery delivery, Stage stage)
    {
        if (delivery.Stage != Stage.Retrying)
            consumers[delivery].Move(delivery, stage);
    }

    /// <summary>The end of a wait behind its key is not stored, so such a wait counts as time spent ready.</summary>
    private long ReadySinceByHistory(StoredDelivery delivery, long due) =>
        Math.Clamp(LastChange.OfItselfOrDependencies(delivery), due, clock.Now);

    /// <summary>
    /// The time before which a delivery may not start. This begins its consumer's delay, if it has one.
    /// </summary>
    private long DueTimeOf(StoredDelivery delivery, LiveConsumer consumer)
    {
        var message = delivery.Message;
        var notBefore = message.Content.HasTimes ? DueTimeOf(message) : 0;
        if (consumer.Spec.Delay > 0 && StepDelay.HasYetToBegin(delivery.Progress))
        {
            var until = Math.Max(notBefore, LastChange.OfDependencies(delivery)) + consumer.Spec.Delay;
            // A message's own time may yet move with the system clock, so the delay begins only after it.
            if (notBefore <= clock.Now && until > clock.Now)
                recorder.Record(new DeliveryDelayed(clock.Now, message.Id, delivery.Consumer, until), delivery);
        }
        return Math.Max(delivery.Progress.Due, notBefore);
    }

    private long DueTimeOf(StoredMessage message)
    {
        var notBefore = message.NotBefore(clock.Skew);
        if (message.Content.At is null)
            return notBefore;
        if (!message.WaitsForTimeOfDay)
            return Math.Min(notBefore, clock.Now);
        if (notBefore > clock.Now)
            clockWatch.WatchUntil(notBefore);
        else
            recorder.Record(new MessageCameDue(clock.Now, message.Id));
        return notBefore;
    }

    private void AwaitSignal(StoredDelivery delivery, LiveConsumer consumer)
    {
        if (delivery.Progress.SignalDeadline == 0)
        {
            var timeout = consumer.Spec.Timeout;
            var timesOut = timeout == Micros.Never ? Micros.Never : clock.Now + timeout;
            recorder.Record(new SignalAwaited(clock.Now, delivery.Message.Id, delivery.Consumer, timesOut), delivery);
        }
        var deadline = delivery.Progress.SignalDeadline;
        if (deadline != Micros.Never)
            timers.SetFor(delivery, deadline);
        consumer.Move(delivery, Stage.AwaitingSignal);
    }
}
