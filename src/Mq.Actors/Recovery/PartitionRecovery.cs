using Akka.Event;
using Mq.Partitions;

namespace Mq.Recovery;

/// <summary>When a partition reads its journal: at once at its start, after a pause if it has failed, and much later if it was displaced.</summary>
internal static class PartitionRecovery
{
    /// <summary>Long enough for a cluster's node to learn that it was given up on, and to stop.</summary>
    private static readonly TimeSpan StandBack = TimeSpan.FromSeconds(30);

    public static async Task<ReplayResult> RecoverAsync(LocalPartition partition, CancellationToken ended)
    {
        if (partition.Failures > 0)
        {
            await partition.HandlersReturnedAsync().ConfigureAwait(false);
            await Task.Delay(Math.Min(2000, 25 << Math.Min(partition.Failures, 8)), ended).ConfigureAwait(false);
        }
        var recovered = await ReplayAsync().ConfigureAwait(false);
        if (partition.LastCut is not { } cut || recovered.Last.Sequence < cut.Sequence || recovered.Last == cut)
            return recovered;

        // The journal has refused this writer. Opening again at once would only take the partition back from its new owner.
        partition.OnFailure(
            new MqException(
                MqError.Unavailable,
                $"Another process has taken over {partition.Journal.Id}; this one stands back for {StandBack.TotalSeconds} s."
            )
        );
        partition.Runtime.System.Log.Warning("{0}", partition.Problem);
        await Task.Delay(StandBack, partition.Runtime.Time, ended).ConfigureAwait(false);
        partition.LastCut = null;
        return await ReplayAsync().ConfigureAwait(false);

        Task<ReplayResult> ReplayAsync() =>
            Task.Run(() => Replay.Recover(partition.Journal, partition.Spec.DedupeWindow, ended), ended);
    }
}
