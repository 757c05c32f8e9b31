namespace Mq.Rules;

/// <summary>
/// How a delivery stands together with all that it depends on. The greatest among a consumer's dependencies decides
/// whether it runs.
/// </summary>
internal enum BranchState : byte
{
    Succeeded,
    NotTriggered,
    Failed,

    /// <summary>The delivery, or one of its own dependencies, has not ended.</summary>
    Unsettled,
}

/// <summary>What follows from the outcomes of a message's deliveries.</summary>
internal static class RunOnTable
{
    /// <summary>
    /// How a matching consumer's delivery ends without running, given its dependencies; <see cref="Outcome.None"/> if
    /// it runs.
    /// </summary>
    public static Outcome OutcomeWithoutRunning(RunOn runOn, BranchState dependencies) =>
        (runOn, dependencies) switch
        {
            (RunOn.Any, _) => Outcome.None,
            (RunOn.Success, BranchState.Succeeded) => Outcome.None,
            (RunOn.Success, BranchState.Failed) => Outcome.Blocked,
            (RunOn.Failure, BranchState.Failed) => Outcome.None,
            _ => Outcome.NotTriggered,
        };

    /// <summary>A consumer that was filtered out or removed stands for its own dependencies.</summary>
    public static BranchState BranchStateOf(Outcome outcome, BranchState dependencies) =>
        outcome switch
        {
            Outcome.Succeeded => BranchState.Succeeded,
            Outcome.Failed or Outcome.Blocked => BranchState.Failed,
            Outcome.NotTriggered => BranchState.NotTriggered,
            _ => dependencies,
        };

    /// <summary>For a message whose deliveries have all ended.</summary>
    public static Ending EndingOf(StoredMessage message)
    {
        var anySucceeded = false;
        var anyRemoved = false;
        var anyMatched = false;
        foreach (var delivery in message.Deliveries)
        {
            var outcome = delivery.Progress.Outcome;
            if (outcome == Outcome.Failed)
                return Ending.Dead;
            anySucceeded |= outcome == Outcome.Succeeded;
            anyRemoved |= outcome == Outcome.Removed;
            anyMatched |= outcome != Outcome.Filtered;
        }
        if (anyRemoved && !anySucceeded)
            return Ending.Cancelled;
        return anyMatched ? Ending.Completed : Ending.Unmatched;
    }
}
