using System.Runtime.CompilerServices;
using System.Threading.Channels;
using Mq.Recovery;
using Mq.Storage;

namespace Mq.Audit;

/// <summary>
/// The audit logs of a queue's partitions as one. Each keeps its commit order. Entries that are there already are
/// merged by time, and later ones are passed on as they come. A position is those of all partitions, joined.
/// </summary>
internal sealed class MergedAudit
{
    private const char Separator = '~';
    private const int FollowBufferEntries = 64;

    private readonly IReadOnlyList<Reader> _partitions;
    private readonly AuditQuery _query;

    // Each partition's position so far. Null is the start of its log.
    private readonly string?[] _positions;

    // The partitions whose logs are being followed and have not ended.
    private int _following;

    private MergedAudit(IReadOnlyList<Reader> partitions, AuditQuery query)
    {
        _partitions = partitions;
        _query = query;
        _positions = [.. partitions.Select((_, partition) => PartOf(query.After, partition))];
    }

    /// <summary>Reads one partition's audit log.</summary>
    public delegate IAsyncEnumerable<AuditEntry> Reader(AuditQuery query, CancellationToken cancellationToken);

    /// <summary>
    /// One partition's part of a position. It may have none, because the number of partitions can change while the log
    /// has no message.
    /// </summary>
    public static string? PartOf(string? position, int partition)
    {
        var part = position?.Split(Separator).ElementAtOrDefault(partition);
        return string.IsNullOrEmpty(part) ? null : part;
    }

    public static IAsyncEnumerable<AuditEntry> ReadAsync(
        IReadOnlyList<Reader> partitions,
        AuditQuery query,
        CancellationToken cancellationToken
    )
    {
        var merged = new MergedAudit(partitions, query);
        if (partitions.Count == 1)
            return merged.ReadPartition(partition: 0, query.Follow, cancellationToken);
        return query.Follow ? merged.FollowAsync(cancellationToken) : merged.CatchUpAsync(cancellationToken);
    }

    /// <summary>Reads a queue's audit log straight from a store, without starting the queue.</summary>
    public static async IAsyncEnumerable<AuditEntry> ReadStoppedAsync(
        Func<IStore> open,
        string queue,
        AuditQuery query,
        [EnumeratorCancellation] CancellationToken cancellationToken
    )
    {
        using var store = open();
        var count = PartitionCount.Read(store, queue);
        Require.That(count > 0, $"There is no queue '{queue}' in {store.Description}.", MqError.NotFound);
        var partitions = new Reader[count];
        for (var partition = 0; partition < count; partition++)
        {
            var journal = new Journal(store, queue, partition);
            journal.AdvanceTo(journal.TranslateErrors(() => store.Range(journal.Id).Last));
            partitions[partition] = (partitionQuery, token) => AuditReader.ReadAsync(journal, partitionQuery, token);
        }
        var entries = ReadAsync(partitions, query with { Follow = false }, cancellationToken);
        await foreach (var entry in entries.ConfigureAwait(false))
            yield return entry;
    }

    /// <summary>Merges what the logs hold now, by always taking the earliest of their next entries.</summary>
    private async IAsyncEnumerable<AuditEntry> CatchUpAsync(
        [EnumeratorCancellation] CancellationToken cancellationToken
    )
    {
        var readers = new IAsyncEnumerator<AuditEntry>[_partitions.Count];
        for (var partition = 0; partition < readers.Length; partition++)
        {
            var entries = ReadPartition(partition, follow: false, cancellationToken);
            readers[partition] = entries.GetAsyncEnumerator(cancellationToken);
        }
        var earliest = new PriorityQueue<int, (DateTimeOffset Time, int Partition)>();
        try
        {
            for (var partition = 0; partition < readers.Length; partition++)
                await AdvanceAsync(partition).ConfigureAwait(false);
            while (earliest.TryDequeue(out var partition, out _))
            {
                yield return AdvancePosition(partition, readers[partition].Current);
                await AdvanceAsync(partition).ConfigureAwait(false);
            }
        }
        finally
        {
            foreach (var reader in readers)
                await reader.DisposeAsync().ConfigureAwait(false);
        }

        async ValueTask AdvanceAsync(int partition)
        {
            var reader = readers[partition];
            if (await reader.MoveNextAsync().ConfigureAwait(false))
                earliest.Enqueue(partition, (reader.Current.Time, partition));
        }
    }

    private async IAsyncEnumerable<AuditEntry> FollowAsync([EnumeratorCancellation] CancellationToken cancellationToken)
    {
        await foreach (var entry in CatchUpAsync(cancellationToken).ConfigureAwait(false))
            yield return entry;

        using var stop = CancellationTokenSource.CreateLinkedTokenSource(cancellationToken);
        var channel = Channel.CreateBounded<PartitionEntry>(FollowBufferEntries);
        _following = _partitions.Count;
        var followers = new Task[_partitions.Count];
        for (var partition = 0; partition < followers.Length; partition++)
            followers[partition] = FollowPartitionAsync(partition, channel.Writer, stop.Token);
        try
        {
            await foreach (var next in channel.Reader.ReadAllAsync(cancellationToken).ConfigureAwait(false))
                yield return AdvancePosition(next.Partition, next.Entry);
        }
        finally
        {
            await stop.CancelAsync().ConfigureAwait(false);
            await Task.WhenAll(followers).ConfigureAwait(false);
        }
    }

    /// <summary>Copies a partition's new entries. The first to fail, or the last to end, closes the channel.</summary>
    private async Task FollowPartitionAsync(int partition, ChannelWriter<PartitionEntry> writer, CancellationToken stop)
    {
        try
        {
            await foreach (var entry in ReadPartition(partition, follow: true, stop).ConfigureAwait(false))
                await writer.WriteAsync(new PartitionEntry(partition, entry), stop).ConfigureAwait(false);
            var stillFollowing = Interlocked.Decrement(ref _following);
            if (stillFollowing == 0)
                writer.TryComplete();
        }
        catch (Exception e)
        {
            writer.TryComplete(e);
        }
    }

    private IAsyncEnumerable<AuditEntry> ReadPartition(int partition, bool follow, CancellationToken cancellationToken)
    {
        var read = _partitions[partition];
        return read(_query with { After = _positions[partition], Follow = follow }, cancellationToken);
    }

    /// <summary>Moves a partition's position past an entry, and returns the entry with the joined position.</summary>
    private AuditEntry AdvancePosition(int partition, AuditEntry entry)
    {
        _positions[partition] = entry.Position;
        return entry with { Position = string.Join(Separator, _positions) };
    }

    private readonly record struct PartitionEntry(int Partition, AuditEntry Entry);
}
