using System.Runtime.InteropServices;

namespace Mq.Rules;

/// <summary>
/// Knows the earliest of the times since which a consumer's deliveries have been ready, in whatever order they leave.
/// It counts them in cohorts of nearly the same time, so a backlog of any size needs a few thousand entries at most.
/// </summary>
internal sealed class ReadyTimes
{
    /// <summary>Times that are closer together than this share a cohort.</summary>
    private const long Resolution = 10 * Micros.Millisecond;

    /// <summary>A merged cohort spans at most its age divided by this.</summary>
    private const long AgePerSpan = 100;

    private const int FewestToMerge = 256;

    // In order of time. None is empty, and none overlaps another.
    private readonly List<Cohort> _cohorts = [];
    private int _countToMergeAt = FewestToMerge;

    /// <summary>
    /// Too early by at most 10 ms or 1% of its age, or <see cref="Micros.Never"/> if none is ready. Any thread may read
    /// it.
    /// </summary>
    public long Earliest { get; private set; } = Micros.Never;

    public int CohortCount => _cohorts.Count;

    public void Add(long time)
    {
        var index = IndexOfLastThatBeginsBy(time);
        if (index >= 0)
        {
            ref var cohort = ref CollectionsMarshal.AsSpan(_cohorts)[index];
            if (time <= cohort.Last || time - cohort.First < Resolution)
            {
                cohort.Last = Math.Max(cohort.Last, time);
                cohort.Count++;
                return;
            }
        }
        _cohorts.Insert(index + 1, new Cohort(time));
        Earliest = _cohorts[0].First;
        if (_cohorts.Count >= _countToMergeAt)
            MergeOldCohorts();
    }

    /// <summary>The time must have been added.</summary>
    public void Remove(long time)
    {
        var index = IndexOfLastThatBeginsBy(time);
        ref var cohort = ref CollectionsMarshal.AsSpan(_cohorts)[index];
        cohort.Count--;
        if (cohort.Count > 0)
            return;
        _cohorts.RemoveAt(index);
        Earliest = _cohorts.Count > 0 ? _cohorts[0].First : Micros.Never;
    }

    /// <summary>Returns -1 if all begin later.</summary>
    private int IndexOfLastThatBeginsBy(long time)
    {
        // Most deliveries join the newest cohort and leave the oldest, and so need no search.
        var cohorts = CollectionsMarshal.AsSpan(_cohorts);
        if (cohorts.IsEmpty || time >= cohorts[^1].First)
            return cohorts.Length - 1;
        if (time >= cohorts[0].First && time <= cohorts[0].Last)
            return 0;
        var index = cohorts.BinarySearch(new Cohort(time));
        return index >= 0 ? index : ~index - 1;
    }

    private void MergeOldCohorts()
    {
        var cohorts = CollectionsMarshal.AsSpan(_cohorts);
        var newest = cohorts[^1].Last;
        var kept = 1;
        foreach (var next in cohorts[1..])
        {
            ref var previous = ref cohorts[kept - 1];
            var longestSpan = (newest - next.Last) / AgePerSpan;
            if (next.Last - previous.First <= longestSpan)
            {
                previous.Last = next.Last;
                previous.Count += next.Count;
            }
            else
            {
                cohorts[kept] = next;
                kept++;
            }
        }
        CollectionsMarshal.SetCount(_cohorts, kept);
        _countToMergeAt = kept + FewestToMerge;
    }

    private struct Cohort(long time) : IComparable<Cohort>
    {
        public long First { get; } = time;
        public long Last { get; set; } = time;
        public int Count { get; set; } = 1;

        public readonly int CompareTo(Cohort other) => First.CompareTo(other.First);
    }
}
