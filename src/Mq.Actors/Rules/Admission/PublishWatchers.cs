namespace Mq.Rules;

/// <summary>Producers whose message is accepted, and who wait until it is received or processed.</summary>
internal sealed class Watchers(Books books)
{
    private readonly LinkedList<Command> _all = [];

    public IReadOnlyCollection<Command> All => _all;

    public static bool AwaitsReceipt(StoredMessage message) => message.Watchers?.Exists(WaitsForReceipt) == true;

    /// <summary>Whether a record shows that a handler or worker has had the delivery.</summary>
    public static bool ShowsStart(MessageRecord record) =>
        record is AttemptFailed failure
            ? !Lanes.IsFilterError(failure.Error)
            : record is DeliveryLeased or DeliverySucceeded or DeliveryPostponed;

    public void Add(Publish publish, StoredMessage message)
    {
        (message.Watchers ??= []).Add(publish);
        publish.Watched = message;
        publish.Place?.List?.Remove(publish.Place);
        publish.Place = _all.AddLast(publish);
        books.Await(publish);
    }

    /// <summary>A consumer starts the message.</summary>
    public void Received(StoredMessage message)
    {
        Confirm(message);
        if (AwaitsReceipt(message))
            message.Watchers!.FindAll(WaitsForReceipt).ForEach(Dismiss);
    }

    /// <summary>A producer is about to be told that the message is stored, so it can no longer be withdrawn.</summary>
    public void Confirm(StoredMessage message)
    {
        if (message.Unconfirmed)
            books.Record(new MessageConfirmed(books.Now, message.Id));
    }

    /// <summary>Ends a repeat's wait for the receipt of a message that an earlier publish was promised.</summary>
    public void GiveUp(Publish publish, Exception? reason)
    {
        var message = publish.Watched!;
        message.Watchers!.Remove(publish);
        publish.Watched = null;
        var stays =
            $"No start of message {message.Id} was on record in time. An earlier publish with this de-duplication key stored it, so it stays.";
        books.Refuse(publish, reason ?? new MqException(MqError.Conflict, stays));
    }

    public void Ended(StoredMessage message, Ending ending)
    {
        if (message.Watchers is not { } watchers)
            return;
        message.Watchers = null;
        var results = message
            .Deliveries.Where(d => d.Progress is { Outcome: Outcome.Succeeded, Text: not null })
            .ToDictionary(d => d.Consumer, d => d.Progress.Text!);
        foreach (var publish in watchers)
        {
            publish.Watched = null;
            if (publish.Wait == WaitUntil.Processed)
                books.Answer(publish, [publish.Answer[0] with { State = message.State, Results = results }]);
            else
                books.Refuse(publish, publish.Refusal ?? NotReceived(message, ending));
        }
    }

    /// <summary>Ends the wait with the plain receipt.</summary>
    public void Dismiss(Publish publish)
    {
        publish.Watched!.Watchers!.Remove(publish);
        publish.Watched = null;
        books.Answer(publish, publish.Answer);
    }

    private static bool WaitsForReceipt(Publish publish) => publish.Wait == WaitUntil.Received;

    private static MqException NotReceived(StoredMessage message, Ending ending) =>
        ending switch
        {
            Ending.Unmatched or Ending.Completed => new(
                MqError.Unmatched,
                $"No consumer matches message {message.Id}, so none received it."
            ),
            Ending.Withdrawn => new(
                MqError.NotReceived,
                $"No consumer started message {message.Id} in time; it was withdrawn."
            ),
            Ending.Dead => new(
                MqError.Conflict,
                $"Message {message.Id} is dead, and no consumer started it: a filter threw, or a consumer was removed."
            ),
            _ => new(MqError.NotReceived, $"Message {message.Id} was cancelled before a consumer started it."),
        };
}
