namespace Mq.Rules;

/// <summary>An operator's "try again now".</summary>
internal sealed class Retries(Books books, Flow flow, Breakers breakers)
{
    public void Retry(Retry command)
    {
        Require.Items(command.Ids?.Length ?? 0);
        var ended = 0;
        foreach (var delivery in command.Ids is { } ids ? OfMessages(ids) : OfConsumer(command.Consumer!))
        {
            if (delivery.Progress is not { Ended: false, Lease: 0 } || delivery.Progress.Due <= books.Now)
                continue;
            books.Record(new DeliveryRetried(books.Now, delivery.Message.Id, delivery.Consumer), delivery);
            flow.Proceed(delivery);
            books.Output.MayCut();
            ended++;
        }
        if (command.Consumer is { } consumer)
            breakers.EndPause(books.Lanes.Get(consumer));
        command.Recorded = true;
        books.Answer(command, ended);
    }

    private IEnumerable<StoredDelivery> OfMessages(MessageId[] ids) =>
        ids.Select(books.State.Find).OfType<StoredMessage>().SelectMany(message => message.Deliveries);

    // A postponement is deliberate, so only naming its message ends it.
    private IEnumerable<StoredDelivery> OfConsumer(string consumer) =>
        books.Lanes.Get(consumer).Count(Stage.Retrying) == 0
            ? []
            : books
                .State.PendingMessages()
                .Select(message => message.DeliveryOf(consumer))
                .OfType<StoredDelivery>()
                .Where(delivery => !delivery.Progress.Postponed);
}
