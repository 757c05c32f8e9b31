using Mq.Rules;

namespace Mq.Storage;

/// <summary>
/// Which commits mention which messages, since the last snapshot. It is saved with each snapshot and rebuilt by
/// recovery, so a commit pays for no index on disk.
/// </summary>
internal sealed class RecentIndex
{
    // A bucket holds 64 consecutive message numbers.
    private const int BucketBits = 6;

    // A run may pass over a commit, because reading that for nothing is cheaper than a row for each.
    private const int MaxStepInRun = 2;

    private readonly Dictionary<long, List<IndexRun>> _runs = [];

    public RecentKeys Keys { get; } = new();

    public static long BucketOf(long number) => number >> BucketBits;

    public static long FirstNumberIn(long bucket) => bucket << BucketBits;

    public void Add(long sequence, List<Record> records)
    {
        Keys.Add(sequence, records);
        lock (_runs)
        {
            var previousBucket = -1L;
            foreach (var record in records)
            {
                if (record is not MessageRecord messageRecord)
                    continue;
                var bucket = BucketOf(messageRecord.Id.Number);
                if (bucket == previousBucket)
                    continue;
                AddToBucket(bucket, sequence);
                previousBucket = bucket;
            }
        }
    }

    public IndexRun[] Find(long bucket)
    {
        lock (_runs)
            return _runs.TryGetValue(bucket, out var runs) ? [.. runs] : [];
    }

    public long[] Buckets()
    {
        lock (_runs)
            return [.. _runs.Keys];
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
                var runs = _runs[run.Bucket];
                runs.Remove(run);
                if (runs.Count == 0)
                    _runs.Remove(run.Bucket);
            }
        }
    }

    private void AddToBucket(long bucket, long sequence)
    {
        if (!_runs.TryGetValue(bucket, out var runs))
        {
            runs = [];
            _runs.Add(bucket, runs);
        }
        if (runs.Count > 0 && sequence - runs[^1].Last <= MaxStepInRun)
            runs[^1] = runs[^1] with { Last = sequence };
        else
            runs.Add(new IndexRun(bucket, sequence, sequence));
    }
}
