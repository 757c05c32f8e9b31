using Mq.Rules;

namespace Mq.Storage;

/// <summary>
/// Which commits name which messages, since the last snapshot. It is saved with each snapshot and rebuilt by recovery,
/// so a commit pays for no index on disk.
/// </summary>
internal sealed class RecentIndex
{
    private const int BucketBits = 6;

    // Reading a commit for nothing is cheaper than a row for each.
    private const int Gap = 2;

    private readonly Dictionary<long, List<IndexRun>> _runs = [];

    public static long BucketOf(MessageId id) => id.Number >> BucketBits;

    public void Add(long sequence, List<Record> records)
    {
        lock (_runs)
        {
            var previous = -1L;
            foreach (var record in records)
            {
                if (record is not MessageRecord named || BucketOf(named.Id) == previous)
                    continue;
                previous = BucketOf(named.Id);
                if (!_runs.TryGetValue(previous, out var runs))
                    _runs.Add(previous, runs = []);
                if (runs is [.., var last] && last.Last + Gap >= sequence)
                    runs[^1] = last with { Last = sequence };
                else
                    runs.Add(new IndexRun(previous, sequence, sequence));
            }
        }
    }

    public IndexRun[] Find(long bucket)
    {
        lock (_runs)
            return [.. _runs.GetValueOrDefault(bucket) ?? []];
    }

    public IndexRun[] All()
    {
        lock (_runs)
            return [.. _runs.Values.SelectMany(runs => runs)];
    }

    /// <summary>Forgets runs that are in the store now, unless they have grown meanwhile.</summary>
    public void Forget(IndexRun[] saved)
    {
        lock (_runs)
        {
            foreach (var run in saved)
            {
                if (_runs[run.Bucket].Remove(run) && _runs[run.Bucket].Count == 0)
                    _runs.Remove(run.Bucket);
            }
        }
    }
}
