using Mq.Audit;
using Mq.Rules;
using Mq.Runtime;
using Mq.Storage;

namespace Mq.Partitions;

/// <summary>
/// Presents partitions, wherever they run, as one queue. It sends each command to the partitions that it concerns, and
/// joins their answers.
/// </summary>
internal sealed class PartitionedQueue(IQueueEngine[] partitions, TimeProvider time) : IQueueEngine
{
    private const uint Counters = 1024;

    private readonly PartitionedTake _take = new(partitions, time);

    // A group's name chooses its counter, so that groups cost no memory of their own.
    private readonly uint[] _roundRobin = new uint[Counters];

    public string? Problem =>
        partitions.Select(partition => partition.Problem).FirstOrDefault(problem => problem is not null);

    public Task Started { get; } = Task.WhenAll(partitions.Select(partition => partition.Started));

    public IReadOnlyList<ISearchable> Searchable { get; } = [.. partitions.SelectMany(one => one.Searchable)];

    public Task<T> SendAsync<T>(Command<T> command, CancellationToken cancellationToken)
    {
        // Even a lone partition is paged through, because it may be on another node.
        if (partitions.Length == 1 && command is not ListDead)
            return partitions[0].SendAsync(command, cancellationToken);
        return (Task<T>)RouteAsync(command, cancellationToken);
    }

    public Task<MessageReport?> FindEndedAsync(MessageId id, CancellationToken cancellationToken) =>
        PartitionOf(id).FindEndedAsync(id, cancellationToken);

    public IAsyncEnumerable<AuditEntry> ReadAuditAsync(AuditQuery query, CancellationToken cancellationToken)
    {
        var readers = Array.ConvertAll(partitions, partition => new MergedAudit.Reader(partition.ReadAuditAsync));
        return MergedAudit.ReadAsync(readers, query, cancellationToken);
    }

    public Task<CancellationToken> OwnAsync(string checkpoint, CancellationToken cancellationToken) =>
        PartitionOfKey(checkpoint).OwnAsync(checkpoint, cancellationToken);

    public Task StopAsync() => Task.WhenAll(partitions.Select(partition => partition.StopAsync()));

    /// <summary>The task's result has the type of the command's answer.</summary>
    private Task RouteAsync(Command command, CancellationToken cancellationToken) =>
        command switch
        {
            // These go to one partition.
            Publish publish => PartitionOf(publish).SendAsync(publish, cancellationToken),
            GetCheckpoint get => PartitionOfKey(get.Name).SendAsync(get, cancellationToken),
            GetMessage get => PartitionOf(get.Id).SendAsync(get, cancellationToken),
            GiveSignal { Id: { } id } give => PartitionOf(id).SendAsync(give, cancellationToken),
            GiveSignal give => PartitionOfKey(give.Key!).SendAsync(give, cancellationToken),
            Cancel cancel => PartitionOf(cancel.Id).SendAsync(cancel, cancellationToken),
            PauseSchedule pause => PartitionOfSchedule(pause.Schedule).SendAsync(pause, cancellationToken),
            RunSchedule run => PartitionOfSchedule(run.Schedule).SendAsync(run, cancellationToken),

            // These gather an answer from all.
            Take take => _take.TakeAsync(take, cancellationToken),
            Peek peek => PeekAsync(peek, cancellationToken),
            ListDead list => ListDeadAsync(list, cancellationToken),
            GetStatus => GetStatusAsync(cancellationToken),

            // These are split by lease or by id.
            Acknowledge ack => AcknowledgeAsync(ack),
            Reject reject => SettleAsync(reject.Items, item => item.Lease, items => new Reject(reject.Consumer, items)),
            Renew renew => SettleAsync(renew.Items, lease => lease, leases => new Renew(renew.Consumer, leases)),
            Postpone postpone => SettleAsync(
                postpone.Items,
                item => item.Lease,
                items => new Postpone(postpone.Consumer, items)
            ),
            Retry retry => SumAsync(SplitById(retry, retry.Ids, ids => new Retry(ids, retry.Consumer))),
            Purge purge => SumAsync(SplitById(purge, purge.Ids, ids => new Purge(ids, purge.Pending))),
            CancelMany cancel => SumAsync(SplitById(cancel, cancel.Ids, ids => new CancelMany(ids!))),
            Redrive redrive => RedriveAsync(redrive, cancellationToken),

            // These change a consumer everywhere.
            Hold hold => BroadcastAsync(hold, partitions, () => new Hold(hold.Consumer, hold.Duration, hold.Origin)),
            Pause pause => BroadcastAsync(pause, partitions, () => new Pause(pause.Consumer, pause.Paused)),
            Register register => BroadcastAsync(register, partitions, () => new Register(register.Consumers)),
            Remove remove => RemoveAsync(remove),
            _ => throw new ArgumentOutOfRangeException(nameof(command)),
        };

    // An id from another queue goes to some partition too, which simply does not know it.
    private IQueueEngine PartitionOf(MessageId id) => partitions[id.Partition % partitions.Length];

    private IQueueEngine PartitionOf(Publish publish) =>
        partitions[Routing.Of(publish, partitions.Length) ?? NextRoundRobin(publish)];

    private IQueueEngine PartitionOfKey(string key) => partitions[Routing.Of(key, partitions.Length)];

    private IQueueEngine PartitionOfSchedule(string name) =>
        partitions[ScheduleSpec.PartitionOf(name, partitions.Length)];

    /// <summary>The next partition that can take requests, or the last one tried if none can.</summary>
    private int NextRoundRobin(Publish publish)
    {
        // With one counter for all, groups that publish in turn would each fill their share of a single partition.
        var counter = publish.Messages is [{ Group: { } group }, ..] ? (uint)KeyEntry.HashOf(group) % Counters : 0;
        var next = 0;
        for (var tries = 0; tries < partitions.Length; tries++)
        {
            next = (int)((counter + Interlocked.Increment(ref _roundRobin[counter])) % (uint)partitions.Length);
            if (partitions[next].Problem is null)
                break;
        }
        return next;
    }

    private async Task<QueueStatus> GetStatusAsync(CancellationToken cancellationToken)
    {
        var statuses = await AskAllAsync(() => new GetStatus(), cancellationToken).ConfigureAwait(false);
        return StatusTotals.Sum(statuses);
    }

    private async Task<IReadOnlyList<PulledDelivery>> PeekAsync(Peek peek, CancellationToken cancellationToken)
    {
        var pages = await AskAllAsync(() => new Peek(peek.Consumer, peek.Max), cancellationToken).ConfigureAwait(false);
        return [.. pages.SelectMany(page => page).Take(peek.Max)];
    }

    private async Task<IReadOnlyList<MessageReport>> ListDeadAsync(ListDead list, CancellationToken cancellationToken)
    {
        Require.Count("max", list.Max);
        var dead = new List<MessageReport>();
        var after = list.After;
        var partition = after?.Partition ?? 0;
        while (partition < partitions.Length && dead.Count < list.Max)
        {
            var listMore = new ListDead(list.Max - dead.Count, after);
            var page = await partitions[partition].SendAsync(listMore, cancellationToken).ConfigureAwait(false);
            dead.AddRange(page);
            // A page from another node can be cut short by its size, so only an empty one ends a partition.
            if (page.Count == 0)
            {
                partition++;
                after = null;
            }
            else
            {
                after = page[^1].Id;
            }
        }
        return dead;
    }

    private async Task<IReadOnlyList<string>> AcknowledgeAsync(Acknowledge ack)
    {
        Require.Results(ack.Items);
        var settled = SettleAsync(ack.Items, item => item.Lease, items => new Acknowledge(ack.Consumer, items));
        return await settled.ConfigureAwait(false);
    }

    /// <summary>Sends each item to the partition of its lease, and returns the leases that were stale.</summary>
    private async Task<IReadOnlyList<string>> SettleAsync<TItem>(
        TItem[] items,
        Func<TItem, string> leaseOf,
        Func<TItem[], Command<IReadOnlyList<string>>> createCommand
    )
    {
        Require.Items(items.Length);
        var parts = items
            .GroupBy(item => Routing.OfLease(leaseOf(item), partitions.Length))
            .Select(group => new Part<IReadOnlyList<string>>(partitions[group.Key], createCommand([.. group])));
        var stale = await ChangeAsync(parts, CancellationToken.None).ConfigureAwait(false);
        return [.. stale.SelectMany(leases => leases)];
    }

    private Task<RedriveResult> RedriveAsync(Redrive redrive, CancellationToken cancellationToken)
    {
        var parts = SplitById(redrive, redrive.Ids, ids => new Redrive(ids) { Timeout = redrive.Timeout });
        return SumAsync(parts, cancellationToken);
    }

    // It is sent only where the consumer still is, so that a removal that was cut short can be repeated.
    private async Task<bool> RemoveAsync(Remove remove)
    {
        var statuses = await AskAllAsync(() => new GetStatus(), CancellationToken.None).ConfigureAwait(false);
        // If no partition has the consumer, the first one gives the refusal.
        var targets = partitions
            .Where((_, index) => statuses[index].Consumers.Any(consumer => consumer.Name == remove.Consumer))
            .DefaultIfEmpty(partitions[0]);
        return await BroadcastAsync(remove, targets, () => new Remove(remove.Consumer, remove.Skip))
            .ConfigureAwait(false);
    }

    // A command holds its own answer, so each partition gets a new one.
    private Task<T[]> AskAllAsync<T>(Func<Command<T>> createCommand, CancellationToken cancellationToken) =>
        Task.WhenAll(partitions.Select(partition => partition.SendAsync(createCommand(), cancellationToken)));

    /// <summary>A command for each partition that has any of the ids. With no ids, one for every partition.</summary>
    private IEnumerable<Part<T>> SplitById<T>(
        Command whole,
        MessageId[]? ids,
        Func<MessageId[]?, Command<T>> createCommand
    )
    {
        if (ids is null)
        {
            foreach (var partition in partitions)
                yield return PartOf(whole, partition, createCommand(null));
            yield break;
        }
        // An iterator runs this check inside the caller's task, so a refusal fails that task, as with one partition.
        Require.Items(ids.Length);
        foreach (var group in ids.GroupBy(PartitionOf))
            yield return PartOf(whole, group.Key, createCommand([.. group]));
    }

    private static async Task<bool> BroadcastAsync(
        Command whole,
        IEnumerable<IQueueEngine> targets,
        Func<Command<bool>> createCommand
    )
    {
        var parts = targets.Select(partition => PartOf(whole, partition, createCommand()));
        await ChangeAsync(parts, CancellationToken.None).ConfigureAwait(false);
        return true;
    }

    /// <summary>A part is from the same operator as the whole.</summary>
    private static Part<T> PartOf<T>(Command whole, IQueueEngine partition, Command<T> share)
    {
        share.By = whole.By;
        return new Part<T>(partition, share);
    }

    private static async Task<int> SumAsync(IEnumerable<Part<int>> parts)
    {
        var counts = await ChangeAsync(parts, CancellationToken.None).ConfigureAwait(false);
        return counts.Sum();
    }

    private static async Task<RedriveResult> SumAsync(
        IEnumerable<Part<RedriveResult>> parts,
        CancellationToken cancellationToken
    )
    {
        var results = await ChangeAsync(parts, cancellationToken).ConfigureAwait(false);
        return results.Aggregate(default(RedriveResult), (sum, result) => sum.Add(result));
    }

    /// <summary>
    /// Sends the parts of a change. They are separate commits, so the outcome is unknown unless all succeed, or all
    /// fail in the same way.
    /// </summary>
    private static async Task<T[]> ChangeAsync<T>(IEnumerable<Part<T>> parts, CancellationToken cancellationToken)
    {
        var sent = parts.Select(part => part.Partition.SendAsync(part.Command, cancellationToken)).ToList();
        try
        {
            return await Task.WhenAll(sent).ConfigureAwait(false);
        }
        catch (MqException e) when (!sent.TrueForAll(task => FailedWith(task, e.Error)))
        {
            throw new MqException(
                MqError.OutcomeUnknown,
                $"Not every partition took this; it is safe to repeat. One said: {e.Message}",
                e
            );
        }
    }

    private static bool FailedWith(Task task, MqError error) =>
        task.Exception?.InnerException is MqException failure && failure.Error == error;

    /// <summary>One partition's share of a change.</summary>
    private readonly record struct Part<T>(IQueueEngine Partition, Command<T> Command);
}
