namespace Mq.Rules;

/// <summary>Finds in a message's history when deliveries last changed. If none has, that is its acceptance.</summary>
internal static class LastChange
{
    /// <summary>
    /// When the last of a delivery's dependencies ended. That is not always now: its consumer may have been absent or
    /// have had no delay then, or the message may have been redriven since.
    /// </summary>
    public static long OfDependencies(StoredDelivery delivery) => Find(delivery, includesItself: false);

    public static long OfItselfOrDependencies(StoredDelivery delivery) => Find(delivery, includesItself: true);

    private static long Find(StoredDelivery delivery, bool includesItself)
    {
        var message = delivery.Message;
        if (message.History is null)
            return message.Accepted;
        List<string>? formerNames = null;
        foreach (var record in History.NewestFirst(message.History))
        {
            if (record is DeliveryRecord change && Counts(change.Consumer))
                return change.Time;
            if (record is MessageReplanned renamed && Counts(renamed.Consumer))
            {
                formerNames ??= [];
                formerNames.Add(renamed.Former);
            }
        }
        return message.Accepted;

        bool Counts(string consumer)
        {
            var index = message.Plan.IndexOf(consumer);
            if (includesItself && index == delivery.Index)
                return true;
            return message.Plan.Ancestors[delivery.Index].Contains(index) || formerNames?.Contains(consumer) == true;
        }
    }
}
