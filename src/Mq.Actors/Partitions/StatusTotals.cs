using Mq.Rules;

namespace Mq.Partitions;

/// <summary>Adds up the partitions' statuses into that of their queue.</summary>
internal static class StatusTotals
{
    public static QueueStatus Sum(QueueStatus[] all) =>
        all[0] with
        {
            Capacity = all[0].Capacity is null ? null : all.Sum(p => p.Capacity),
            GroupCapacity = all[0].GroupCapacity is null ? null : all.Sum(p => p.GroupCapacity),
            LargestGroups = SumGroups(all),
            Depth = all.Sum(p => p.Depth),
            Bytes = all.Sum(p => p.Bytes),
            MaxBytes = all.Sum(p => p.MaxBytes),
            WaitingProducers = all.Sum(p => p.WaitingProducers),
            Accepted = all.Sum(p => p.Accepted),
            Completed = all.Sum(p => p.Completed),
            Unmatched = all.Sum(p => p.Unmatched),
            Cancelled = all.Sum(p => p.Cancelled),
            Dead = all.Sum(p => p.Dead),
            LatencySeconds = all.Sum(p => p.LatencySeconds),
            Runs = [.. all.SelectMany(p => p.Runs)],
            Schedules = [.. all.SelectMany(p => p.Schedules).OrderBy(s => s.Name, StringComparer.Ordinal)],
            Consumers =
            [
                .. all.SelectMany(p => p.Consumers).GroupBy(c => c.Name).Select(group => SumConsumer([.. group])),
            ],
        };

    private static GroupStatus[]? SumGroups(QueueStatus[] all)
    {
        var sums = all.SelectMany(p => p.LargestGroups ?? [])
            .GroupBy(group => group.Name)
            .Select(parts => new GroupStatus
            {
                Name = parts.Key,
                Depth = parts.Sum(g => g.Depth),
                Dead = parts.Sum(g => g.Dead),
                WaitingProducers = parts.Sum(g => g.WaitingProducers),
                Full = parts.Any(g => g.Full),
            });
        return GroupReports.LargestOf(sums);
    }

    private static ConsumerStatus SumConsumer(ConsumerStatus[] all) =>
        all[0] with
        {
            Concurrency = all.Sum(c => c.Concurrency),
            GroupConcurrency = all[0].GroupConcurrency is null ? null : all.Sum(c => c.GroupConcurrency),
            Paused = all.Any(c => c.Paused),
            Absent = all.Any(c => c.Absent),
            BreakerOpen = all.Any(c => c.BreakerOpen),
            HeldUntil = all.Max(c => c.HeldUntil),
            Succeeded = all.Sum(c => c.Succeeded),
            Skipped = all.Sum(c => c.Skipped),
            Failed = all.Sum(c => c.Failed),
            Blocked = all.Sum(c => c.Blocked),
            Retries = all.Sum(c => c.Retries),
            Waiting = all.Sum(c => c.Waiting),
            Delayed = all.Sum(c => c.Delayed),
            AwaitingSignal = all.Sum(c => c.AwaitingSignal),
            HeldBack = all.Sum(c => c.HeldBack),
            Ready = all.Sum(c => c.Ready),
            OldestReadySeconds = all.Max(c => c.OldestReadySeconds),
            HeldByGroup = all.Sum(c => c.HeldByGroup),
            Running = all.Sum(c => c.Running),
            Retrying = all.Sum(c => c.Retrying),
            // A worker waits at every partition.
            WaitingWorkers = all.Max(c => c.WaitingWorkers),
        };
}
