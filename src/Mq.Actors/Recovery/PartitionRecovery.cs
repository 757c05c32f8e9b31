using Mq.Rules;
using Mq.Runtime;

namespace Mq.Recovery;

/// <summary>
/// Reads a partition's journal: at once at its start, after a backoff if it has failed, and much later if another
/// process has taken it over.
/// </summary>
internal sealed class PartitionRecovery(
    QueueSpec spec,
    QueueRuntime runtime,
    PartitionLifecycle lifecycle,
    JournalOwnership ownership,
    BackgroundWork background
)
{
    private const double FirstBackoffMilliseconds = 50;
    private const double MaxBackoffMilliseconds = 2000;

    /// <summary>Long enough for a cluster's node to learn that it was given up on, and to stop.</summary>
    private static readonly TimeSpan WaitAfterTakeover = TimeSpan.FromSeconds(30);

    public async Task<ReplayResult> RecoverAsync(CancellationToken stopped)
    {
        if (lifecycle.Failures > 0)
        {
            await background.WaitForHandlersAsync().ConfigureAwait(false);
            await Task.Delay(BackoffAfter(lifecycle.Failures), stopped).ConfigureAwait(false);
        }
        var replay = await ReplayAsync(stopped).ConfigureAwait(false);
        if (!ownership.WasTakenOver(replay.Last))
            return replay;

        // Opening again at once would only take the partition back from its new owner.
        var problem =
            $"Another process has taken over {ownership.Journal.Id}; "
            + $"this one stands back for {WaitAfterTakeover.TotalSeconds} s.";
        lifecycle.OnFailure(new MqException(MqError.Unavailable, problem));
        runtime.Log.Warn(problem);
        await Task.Delay(WaitAfterTakeover, runtime.Time, stopped).ConfigureAwait(false);
        ownership.Reset();
        return await ReplayAsync(stopped).ConfigureAwait(false);
    }

    private static TimeSpan BackoffAfter(int failures)
    {
        var doubled = Math.ScaleB(FirstBackoffMilliseconds, failures - 1);
        return TimeSpan.FromMilliseconds(Math.Min(doubled, MaxBackoffMilliseconds));
    }

    private Task<ReplayResult> ReplayAsync(CancellationToken stopped) =>
        Task.Run(() => Replay.Recover(ownership.Journal, spec.DedupeWindow, stopped), stopped);
}
