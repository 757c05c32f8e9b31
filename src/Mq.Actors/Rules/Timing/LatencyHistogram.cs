using System.Numerics;

namespace Mq.Rules;

/// <summary>
/// Counts durations in buckets, 16 for each doubling. So the middle of a bucket is within 3.2% of all that it holds.
/// </summary>
internal sealed class LatencyHistogram
{
    private const int BucketBits = 4;
    private const int BucketsPerDoubling = 1 << BucketBits;

    /// <summary>A little over a year. Anything longer is counted as this.</summary>
    private const long Longest = (1L << 45) - 1;

    private readonly long[] _counts = new long[BucketOf(Longest) + 1];
    private Dictionary<long, long>? _lastRead;

    public void Add(long micros)
    {
        _counts[BucketOf(Math.Clamp(micros, 0, Longest))]++;
        _lastRead = null;
    }

    /// <summary>
    /// The counts that are not zero, by the middle of their bucket. An idle queue gives the same object again.
    /// </summary>
    public IReadOnlyDictionary<long, long> Read()
    {
        if (_lastRead is not null)
            return _lastRead;
        _lastRead = [];
        for (var bucket = 0; bucket < _counts.Length; bucket++)
        {
            if (_counts[bucket] > 0)
                _lastRead.Add(MiddleOf(bucket), _counts[bucket]);
        }
        return _lastRead;
    }

    // A bucket holds the values whose five leading bits are the same.
    private static int BucketOf(long micros)
    {
        var droppedBits = Math.Max(0, BitOperations.Log2((ulong)micros) - BucketBits);
        return (droppedBits * BucketsPerDoubling) + (int)(micros >> droppedBits);
    }

    private static long MiddleOf(int bucket)
    {
        var droppedBits = Math.Max(0, (bucket / BucketsPerDoubling) - 1);
        long leadingBits = bucket - (droppedBits * BucketsPerDoubling);
        var width = 1L << droppedBits;
        return (leadingBits * width) + (width / 2);
    }
}
