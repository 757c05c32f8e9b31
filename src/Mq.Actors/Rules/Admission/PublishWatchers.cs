namespace Mq.Rules;

/// <summary>Publishes whose message is accepted, and that wait until it is received or processed.</summary>
internal sealed class PublishWatchers(LiveConsumers consumers, Recorder recorder, Replies replies, RulesClock clock)
{
    private readonly LinkedList<Command> _all = [];

    public IReadOnlyCollection<Command> All => _all;

    /// <summary>Whether a producer waits for a consumer to start the message.</summary>
    public static bool AwaitsReceipt(StoredMessage message) => message.Watchers?.Exists(WaitsForReceipt) == true;

    /// <summary>Whether a producer must hear of the message's start, which therefore cannot be offered ahead.</summary>
    public static bool StartIsWatched(StoredMessage message) => message.Unconfirmed || AwaitsReceipt(message);

    public void Add(Publish publish, StoredMessage message)
    {
        message.Watchers ??= [];
        message.Watchers.Add(publish);
        publish.Watched = message;
        publish.WaitAtEndOf(_all);
        replies.StartTimeout(publish);
    }

    /// <summary>A consumer starts the message.</summary>
    public void OnReceived(StoredMessage message)
    {
        Confirm(message);
        if (!AwaitsReceipt(message))
            return;
        foreach (var publish in message.Watchers!.FindAll(WaitsForReceipt))
            AnswerWithReceipt(publish);
    }

    public void OnEnded(StoredMessage message, Ending ending)
    {
        var watchers = message.Watchers;
        if (watchers is null)
            return;
        message.Watchers = null;
        var results = message
            .Deliveries.Where(delivery => delivery.Progress.Result is not null)
            .ToDictionary(delivery => delivery.Consumer, delivery => delivery.Progress.Result!);
        foreach (var publish in watchers)
        {
            publish.Watched = null;
            if (publish.Wait == WaitUntil.Processed)
                replies.Answer(publish, [publish.Answer[0] with { State = message.State, Results = results }]);
            else
                replies.Refuse(publish, publish.Refusal ?? NotReceived(message.Id, ending));
        }
    }

    /// <summary>A producer is about to be told that the message is stored, so it can no longer be withdrawn.</summary>
    public void Confirm(StoredMessage message)
    {
        if (!message.Unconfirmed)
            return;
        recorder.Record(new MessageConfirmed(clock.Now, message.Id));
        LetOfferAhead();
    }

    /// <summary>Ends the wait with the receipt that acceptance gave.</summary>
    public void AnswerWithReceipt(Publish publish)
    {
        Remove(publish);
        replies.Answer(publish, publish.Answer);
    }

    /// <summary>
    /// Ends a duplicate's wait for a consumer to start a message that an earlier publish was promised.
    /// </summary>
    public void RefuseRepeat(Publish publish, Exception? reason)
    {
        var id = publish.Watched!.Id;
        Remove(publish);
        reason ??= new MqException(
            MqError.Conflict,
            $"No start of message {id} was on record in time. "
                + "An earlier publish with this de-duplication key stored it, so it stays."
        );
        replies.Refuse(publish, reason);
    }

    private void Remove(Publish publish)
    {
        publish.Watched!.Watchers!.Remove(publish);
        publish.Watched = null;
        if (WaitsForReceipt(publish))
            LetOfferAhead();
    }

    /// <summary>A message no longer needs a free handler to be offered, at any consumer.</summary>
    private void LetOfferAhead()
    {
        foreach (var consumer in consumers.All)
            consumers.Wake(consumer);
    }

    private static bool WaitsForReceipt(Publish publish) => publish.Wait == WaitUntil.Received;

    private static MqException NotReceived(MessageId id, Ending ending) =>
        ending switch
        {
            Ending.Unmatched or Ending.Completed => new(
                MqError.Unmatched,
                $"No consumer matches message {id}, so none received it."
            ),
            Ending.Withdrawn => new(
                MqError.NotReceived,
                $"No consumer started message {id} in time; it was withdrawn."
            ),
            Ending.Dead => new(
                MqError.Conflict,
                $"Message {id} is dead, and no consumer started it: "
                    + "it expired, a signal timed out, a filter threw, or a consumer was removed."
            ),
            _ => new(MqError.NotReceived, $"Message {id} was cancelled before a consumer started it."),
        };
}
