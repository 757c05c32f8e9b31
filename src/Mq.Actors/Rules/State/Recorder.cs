namespace Mq.Rules;

/// <summary>
/// The one way in which the rules change the queue's state: it applies a record, and adds it to the next commit.
/// </summary>
internal sealed class Recorder(QueueState state, PendingCommits commits, RulesClock clock)
{
    public Attribution Attribution { get; } = new();

    public void Record(Record record)
    {
        record = Attribution.Stamp(record);
        state.Apply(record);
        commits.Current.Add(record);
    }

    /// <summary>The same, without looking the delivery up again.</summary>
    public void Record(DeliveryRecord record, StoredDelivery delivery)
    {
        record = Attribution.Stamp(record);
        state.Apply(record, delivery);
        commits.Current.Add(record);
    }

    public void Mark(StoredDelivery delivery, Mark mark) =>
        Record(new DeliveryMarked(clock.Now, delivery.Message.Id, delivery.Consumer, mark), delivery);

    public StoredMessage Accept(MessageId id, Message content, Plan plan, bool unconfirmed)
    {
        var record = new MessageAccepted(clock.Now, id, content, plan, unconfirmed);
        var message = state.Accept(record);
        commits.Current.Add(record);
        return message;
    }

    public void End(StoredMessage message, Ending ending)
    {
        var record = Attribution.Stamp(new MessageEnded(clock.Now, message.Id, ending));
        state.End(record, message);
        commits.Current.Add(record);
    }

    /// <summary>Has a warning logged, once the records so far are on disk.</summary>
    public void Warn(string warning) => commits.Current.Warnings.Add(warning);

    /// <inheritdoc cref="PendingCommits.CutIfFull"/>
    public void CutIfFull() => commits.CutIfFull();
}
