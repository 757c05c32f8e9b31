using System.Runtime.CompilerServices;
using System.Threading.Channels;
using Mq.Storage;

namespace Mq.Audit;

/// <summary>
/// The audit logs of a queue's partitions as one. Each keeps its commit order; what is there already is merged by time,
/// and what follows as it comes. A position is those of all partitions, joined.
/// </summary>
internal sealed class MergedAudit
{
    private const char Separator = '~';

    private readonly IReadOnlyList<Reader> _partitions;
    private readonly AuditQuery _query;
    private readonly string[] _positions;

    private MergedAudit(IReadOnlyList<Reader> partitions, AuditQuery query)
    {
        _partitions = partitions;
        _query = query;
        _positions = [.. partitions.Select((_, i) => PartOf(query.After, i) ?? "")];
    }

    public delegate IAsyncEnumerable<AuditEntry> Reader(AuditQuery query, CancellationToken cancellationToken);

    /// <summary>One partition's part of a position. It has none if the number of partitions has changed since, while the log had no message.</summary>
    public static string? PartOf(string? position, int partition) =>
        position?.Split(Separator).ElementAtOrDefault(partition) is { Length: > 0 } part ? part : null;

    public static IAsyncEnumerable<AuditEntry> ReadAsync(
        IReadOnlyList<Reader> partitions,
        AuditQuery query,
        CancellationToken cancellationToken
    )
    {
        var merged = new MergedAudit(partitions, query);
        if (partitions.Count == 1)
            return merged.Read(0, query.Follow, cancellationToken);
        return query.Follow ? merged.FollowAsync(cancellationToken) : merged.CatchUpAsync(cancellationToken);
    }

    public static async IAsyncEnumerable<AuditEntry> ReadStoppedAsync(
        Func<IStore> open,
        string queue,
        AuditQuery query,
        [EnumeratorCancellation] CancellationToken cancellationToken
    )
    {
        using var store = open();
        var count = new Journal(store, queue, 0).Guard(() => store.Partitions(queue, null));
        Require.That(count > 0, $"There is no queue '{queue}' in {store.Description}.", MqError.NotFound);
        var partitions = Enumerable
            .Range(0, count)
            .Select(
                Reader (i) =>
                    (part, token) =>
                        AuditReader.ReadAsync(new Journal(store, queue, i) { IsPolled = true }, part, token)
            );
        await foreach (
            var entry in ReadAsync([.. partitions], query with { Follow = false }, cancellationToken)
                .ConfigureAwait(false)
        )
            yield return entry;
    }

    private async IAsyncEnumerable<AuditEntry> CatchUpAsync(
        [EnumeratorCancellation] CancellationToken cancellationToken
    )
    {
        var readers = _partitions
            .Select((_, i) => Read(i, follow: false, cancellationToken).GetAsyncEnumerator(cancellationToken))
            .ToList();
        var earliest = new PriorityQueue<int, (DateTimeOffset, int)>();
        try
        {
            for (var i = 0; i < readers.Count; i++)
                await AdvanceAsync(i).ConfigureAwait(false);
            while (earliest.TryDequeue(out var i, out _))
            {
                yield return Placed(i, readers[i].Current);
                await AdvanceAsync(i).ConfigureAwait(false);
            }
        }
        finally
        {
            foreach (var reader in readers)
                await reader.DisposeAsync().ConfigureAwait(false);
        }

        async ValueTask AdvanceAsync(int i)
        {
            if (await readers[i].MoveNextAsync().ConfigureAwait(false))
                earliest.Enqueue(i, (readers[i].Current.Time, i));
        }
    }

    private async IAsyncEnumerable<AuditEntry> FollowAsync([EnumeratorCancellation] CancellationToken cancellationToken)
    {
        await foreach (var entry in CatchUpAsync(cancellationToken).ConfigureAwait(false))
            yield return entry;
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(cancellationToken);
        var (entries, running) = (Channel.CreateBounded<(int, AuditEntry)>(64), _partitions.Count);
        var following = Task.WhenAll(
            _partitions.Select(
                async (_, i) =>
                {
                    try
                    {
                        await foreach (var entry in Read(i, follow: true, ended.Token).ConfigureAwait(false))
                            await entries.Writer.WriteAsync((i, entry), ended.Token).ConfigureAwait(false);
                        if (Interlocked.Decrement(ref running) == 0)
                            entries.Writer.TryComplete();
                    }
                    catch (Exception e)
                    {
                        entries.Writer.TryComplete(e);
                    }
                }
            )
        );
        try
        {
            await foreach (var (i, entry) in entries.Reader.ReadAllAsync(cancellationToken).ConfigureAwait(false))
                yield return Placed(i, entry);
        }
        finally
        {
            await ended.CancelAsync().ConfigureAwait(false);
            await following.ConfigureAwait(false);
        }
    }

    private IAsyncEnumerable<AuditEntry> Read(int i, bool follow, CancellationToken cancellationToken) =>
        _partitions[i]
            (_query with { After = _positions[i] is "" ? null : _positions[i], Follow = follow }, cancellationToken);

    private AuditEntry Placed(int i, AuditEntry entry)
    {
        _positions[i] = entry.Position!;
        return entry with { Position = string.Join(Separator, _positions) };
    }
}
