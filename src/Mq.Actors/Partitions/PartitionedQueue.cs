using Mq.Audit;
using Mq.Rules;
using Mq.Runtime;

namespace Mq.Partitions;

/// <summary>Partitions, wherever they run, as one queue: sends each command to those that it concerns, and joins their answers.</summary>
internal sealed class PartitionedQueue(IQueueEngine[] partitions, TimeProvider time) : IQueueEngine
{
    private readonly PartitionedTake _taking = new(partitions, time);
    private uint _turn;

    public string? Problem =>
        partitions.Select(partition => partition.Problem).FirstOrDefault(problem => problem is not null);

    public Task Started { get; } = Task.WhenAll(partitions.Select(partition => partition.Started));

    public Task<T> SendAsync<T>(Command<T> command, CancellationToken cancellationToken) =>
        (Task<T>)(
            command switch
            {
                ListDead c => ListDeadAsync(c, cancellationToken),
                _ when partitions is [var only] => (Task)only.SendAsync(command, cancellationToken),
                Publish c => partitions[Routing.Of(c, partitions.Length) ?? Spread()].SendAsync(c, cancellationToken),
                Take c => _taking.TakeAsync(c, cancellationToken),
                GetCheckpoint c => partitions[Routing.Of(c.Name, partitions.Length)].SendAsync(c, cancellationToken),
                GetMessage c => HomeOf(c.Id).SendAsync(c, cancellationToken),
                Cancel c => HomeOf(c.Id).SendAsync(c, cancellationToken),
                GetStatus => AskAsync(() => new GetStatus(), StatusTotals.Of, cancellationToken),
                Peek c => AskAsync(
                    () => new Peek(c.Consumer, c.Max),
                    all => [.. all.SelectMany(some => some).Take(c.Max)],
                    cancellationToken
                ),
                Acknowledge c => AcknowledgeAsync(c),
                Reject c => SettleAsync(c.Items, nack => nack.Lease, some => new Reject(c.Consumer, some)),
                Renew c => SettleAsync(c.Items, lease => lease, some => new Renew(c.Consumer, some)),
                Postpone c => SettleAsync(c.Items, item => item.Lease, some => new Postpone(c.Consumer, some)),
                Retry c => ChangeAsync(ById(c.Ids, ids => new Retry(ids, c.Consumer)), all => all.Sum(), default),
                Hold c => ChangeAsync(ById(null, _ => new Hold(c.Consumer, c.Duration, c.Origin)), _ => true, default),
                Redrive c => ChangeAsync(
                    ById(c.Ids, ids => new Redrive(ids) { Timeout = c.Timeout }),
                    all => all.Aggregate(default(RedriveResult), (sum, part) => sum.Add(part)),
                    cancellationToken
                ),
                Purge c => ChangeAsync(ById(c.Ids, ids => new Purge(ids, c.Pending)), all => all.Sum(), default),
                Pause c => ChangeAsync(ById(null, _ => new Pause(c.Consumer, c.Paused)), _ => true, default),
                Register c => ChangeAsync(ById(null, _ => new Register(c.Consumers)), _ => true, default),
                Remove c => RemoveAsync(c),
                _ => throw new ArgumentOutOfRangeException(nameof(command)),
            }
        );

    public Task<MessageReport?> FindEndedAsync(MessageId id, CancellationToken cancellationToken) =>
        HomeOf(id).FindEndedAsync(id, cancellationToken);

    public IAsyncEnumerable<AuditEntry> ReadAuditAsync(AuditQuery query, CancellationToken cancellationToken) =>
        MergedAudit.ReadAsync(
            [.. partitions.Select(MergedAudit.Reader (partition) => partition.ReadAuditAsync)],
            query,
            cancellationToken
        );

    public Task<CancellationToken> OwnAsync(string checkpoint, CancellationToken cancellationToken) =>
        partitions[Routing.Of(checkpoint, partitions.Length)].OwnAsync(checkpoint, cancellationToken);

    public Task StopAsync() => Task.WhenAll(partitions.Select(partition => partition.StopAsync()));

    /// <summary>A change to several partitions is several commits, so a failure may come after some were made.</summary>
    private static async Task<T> ChangeAsync<T>(
        IEnumerable<(IQueueEngine Partition, Command<T> Command)> parts,
        Func<T[], T> join,
        CancellationToken cancellationToken
    )
    {
        var sent = parts.Select(part => part.Partition.SendAsync(part.Command, cancellationToken)).ToList();
        try
        {
            return join(await Task.WhenAll(sent).ConfigureAwait(false));
        }
        catch (MqException e)
            when (sent.Exists(part => (part.Exception?.InnerException as MqException)?.Error != e.Error))
        {
            throw new MqException(
                MqError.OutcomeUnknown,
                $"Not every partition took this; it is safe to repeat. One said: {e.Message}",
                e
            );
        }
    }

    // An id from elsewhere is simply not known there.
    private IQueueEngine HomeOf(MessageId id) => partitions[id.Partition % partitions.Length];

    private int Spread()
    {
        var next = 0;
        for (var tries = 0; tries < partitions.Length && (tries == 0 || partitions[next].Problem is not null); tries++)
            next = (int)(Interlocked.Increment(ref _turn) % partitions.Length);
        return next;
    }

    private async Task<T> AskAsync<T>(
        Func<Command<T>> question,
        Func<T[], T> join,
        CancellationToken cancellationToken
    ) =>
        join(
            await Task.WhenAll(partitions.Select(partition => partition.SendAsync(question(), cancellationToken)))
                .ConfigureAwait(false)
        );

    /// <summary>With no ids, every partition.</summary>
    private IEnumerable<(IQueueEngine, Command<T>)> ById<T>(MessageId[]? ids, Func<MessageId[]?, Command<T>> command)
    {
        Require.Items(ids?.Length ?? 0);
        return ids?.GroupBy(HomeOf).Select(some => (some.Key, command([.. some])))
            ?? partitions.Select(partition => (partition, command(null)));
    }

    private async Task<IReadOnlyList<string>> AcknowledgeAsync(Acknowledge command)
    {
        Require.Results(command.Items);
        return await SettleAsync(command.Items, ack => ack.Lease, some => new Acknowledge(command.Consumer, some))
            .ConfigureAwait(false);
    }

    private async Task<IReadOnlyList<string>> SettleAsync<T>(
        T[] items,
        Func<T, string> leaseOf,
        Func<T[], Command<IReadOnlyList<string>>> command
    )
    {
        Require.Items(items.Length);
        var parts = items
            .GroupBy(item => Routing.OfLease(leaseOf(item), partitions.Length))
            .Select(some => (partitions[some.Key], command([.. some])));
        return await ChangeAsync(parts, all => [.. all.SelectMany(stale => stale)], default).ConfigureAwait(false);
    }

    // Only where it still is, so that a removal that was cut short can be repeated.
    private async Task<bool> RemoveAsync(Remove command)
    {
        var statuses = await Task.WhenAll(partitions.Select(partition => partition.SendAsync(new GetStatus(), default)))
            .ConfigureAwait(false);
        var holding = partitions
            .Where((_, i) => statuses[i].Consumers.Any(c => c.Name == command.Consumer))
            .DefaultIfEmpty(partitions[0]);
        return await ChangeAsync(
                holding.Select(partition => (partition, (Command<bool>)new Remove(command.Consumer, command.Skip))),
                _ => true,
                default
            )
            .ConfigureAwait(false);
    }

    // A page from another node can be cut short by its size, so only an empty one ends a partition.
    private async Task<IReadOnlyList<MessageReport>> ListDeadAsync(
        ListDead command,
        CancellationToken cancellationToken
    )
    {
        Require.Count("max", command.Max);
        var (dead, after) = (new List<MessageReport>(), command.After);
        for (var i = after?.Partition ?? 0; i < partitions.Length && dead.Count < command.Max; )
        {
            var page = await partitions[i]
                .SendAsync(new ListDead(command.Max - dead.Count, after), cancellationToken)
                .ConfigureAwait(false);
            dead.AddRange(page);
            (i, after) = page.Count == 0 ? (i + 1, null) : (i, (MessageId?)page[^1].Id);
        }
        return dead;
    }
}
