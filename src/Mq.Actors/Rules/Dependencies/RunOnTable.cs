namespace Mq.Rules;

/// <summary>What follows from the outcomes of a message's deliveries.</summary>
internal static class RunOnTable
{
    /// <summary>How a matching consumer ends without running, given its dependencies; <see cref="Outcome.None"/> if it runs.</summary>
    public static Outcome Unrun(RunOn runOn, Signal dependencies) =>
        (runOn, dependencies) switch
        {
            (RunOn.Any, _) or (RunOn.Success, Signal.Succeeded) or (RunOn.Failure, Signal.Failed) => Outcome.None,
            (RunOn.Success, Signal.Failed) => Outcome.Blocked,
            _ => Outcome.NotTriggered,
        };

    /// <summary>A consumer that was filtered out or removed stands for its own dependencies.</summary>
    public static Signal SignalOf(Outcome outcome, Signal dependencies) =>
        outcome switch
        {
            Outcome.Succeeded => Signal.Succeeded,
            Outcome.Failed or Outcome.Blocked => Signal.Failed,
            Outcome.NotTriggered => Signal.NotTriggered,
            _ => dependencies,
        };

    public static Ending EndingOf(StoredMessage message)
    {
        bool succeeded = false,
            removed = false,
            matched = false;
        foreach (var delivery in message.Deliveries)
        {
            var outcome = delivery.Progress.Outcome;
            if (outcome == Outcome.Failed)
                return Ending.Dead;
            succeeded |= outcome == Outcome.Succeeded;
            removed |= outcome == Outcome.Removed;
            matched |= outcome != Outcome.Filtered;
        }
        return removed && !succeeded ? Ending.Cancelled
            : matched ? Ending.Completed
            : Ending.Unmatched;
    }
}
