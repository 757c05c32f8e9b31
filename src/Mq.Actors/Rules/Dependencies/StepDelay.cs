namespace Mq.Rules;

/// <summary>Whether a consumer's delay is still ahead.</summary>
internal static class StepDelay
{
    /// <summary>The delay comes once, ahead of all else that a delivery does after its dependencies.</summary>
    public static bool HasYetToBegin(Progress progress) =>
        progress is { Delayed: false, Attempts: 0, Postponed: false, SignalDeadline: 0 };
}
