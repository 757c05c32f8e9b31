namespace Mq.Rules;

/// <summary>When a consumer's delay begins.</summary>
internal static class StepDelay
{
    /// <summary>The delay comes once, ahead of all else that a delivery does after its dependencies.</summary>
    public static bool HasYetToBegin(Progress progress) =>
        progress is { Delayed: false, Attempts: 0, Postponed: false, SignalDeadline: 0 };

    /// <summary>
    /// When the last of a delivery's dependencies ended; with none, when its message was accepted. That is not always
    /// now: its consumer may have been absent or have had no delay then, or the message may have been redriven since.
    /// </summary>
    public static long EndOfDependencies(StoredDelivery delivery)
    {
        var message = delivery.Message;
        var ancestors = message.Plan.Ancestors[delivery.Index];
        var dependencies = ancestors.Select(index => message.Plan.Steps[index].Consumer).ToHashSet();
        var history = History.OldestFirst(message.History);
        for (var i = history.Length - 1; i >= 0; i--)
        {
            if (history[i] is MessageReplanned renamed && dependencies.Contains(renamed.Consumer))
                dependencies.Add(renamed.Former);
            if (history[i] is DeliveryRecord change && dependencies.Contains(change.Consumer))
                return change.Time;
        }
        return message.Accepted;
    }
}
