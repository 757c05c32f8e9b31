namespace Mq.Rules;

/// <summary>
/// A signal is stored when it comes. That makes its delivery ready once nothing else holds it back, and a ready
/// delivery of a signal consumer ends as its signal says. So an early signal waits, and so does one at a paused
/// consumer.
/// </summary>
internal sealed class Signals(
    QueueState state,
    LiveConsumers consumers,
    DeliveryScheduler scheduler,
    PublishWatchers watchers,
    Recorder recorder,
    Replies replies,
    RulesClock clock
)
{
    public const string TimeoutError = "It timed out: no signal came.";

    /// <summary>Whether a delivery of a signal consumer can still be given one.</summary>
    public static bool IsOpen(StoredDelivery delivery) =>
        delivery.Progress is { Ended: false, Signal: null } && !delivery.HasExpired;

    public void Give(GiveSignal command)
    {
        var consumer = SignalConsumer(command.Consumer);
        if (Addressee(command, consumer) is not { } delivery || !IsOpen(delivery))
        {
            replies.Answer(command, new SignalReceipt([consumer.Name, .. consumer.Spec.Formerly], GivenTo: null));
            return;
        }
        var message = delivery.Message;
        command.Recorded = true;
        recorder.Record(new DeliverySignalled(clock.Now, message.Id, consumer.Name, command.Signal), delivery);
        consumer.Unsignalled.Remove(delivery);
        // Someone has acted on the message, so its producer can no longer withdraw it.
        watchers.OnReceived(message);
        scheduler.Proceed(delivery);
        replies.Answer(command, new SignalReceipt([consumer.Name], message.Id));
    }

    /// <summary>Ends each ready delivery of a signal consumer as its signal says.</summary>
    public void Apply(LiveConsumer consumer)
    {
        while (consumer.Ready.Peek() is { } delivery)
        {
            consumer.Ready.Remove(delivery);
            consumer.Move(delivery, Stage.Waiting);
            var signal = delivery.Progress.Signal!;
            if (signal.Error is null)
                scheduler.Succeed(delivery, started: clock.Now, signal.Result);
            else
                scheduler.Fail(
                    delivery,
                    started: clock.Now,
                    signal.Error,
                    detail: null,
                    backoff: null,
                    mayHaveRun: false
                );
            recorder.CutIfFull();
        }
    }

    private LiveConsumer SignalConsumer(string name)
    {
        var consumer = consumers.GetByAnyName(name);
        if (!consumer.Spec.Signal)
            throw new MqException(MqError.Conflict, $"Consumer '{name}' is not a signal consumer.");
        if (!consumer.IsPresent)
            throw new MqException(
                MqError.Conflict,
                $"Consumer '{name}' is absent; declare it again to give it signals."
            );
        return consumer;
    }

    private StoredDelivery? Addressee(GiveSignal command, LiveConsumer consumer)
    {
        if (command.Id is { } id)
            return state.Find(id)?.DeliveryOf(consumer.Name);
        var oldest = consumer.Unsignalled.OldestOf(command.Key!);
        return oldest is null ? null : state.Find(oldest.Value)!.DeliveryOf(consumer.Name);
    }
}
