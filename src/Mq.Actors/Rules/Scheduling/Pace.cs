namespace Mq.Rules;

/// <summary>A consumer's rate limit: starts are evenly spaced, and an idle time earns no burst.</summary>
internal static class Pace
{
    // Timers and commits take about this long. Without making up for it, a high rate would never be reached.
    private const long Lateness = 10_000;

    /// <summary>If not now, the lane is woken when it does.</summary>
    public static bool Allows(Books books, Lane lane)
    {
        if (lane.NextStart <= books.Now)
            return true;
        lane.Alarm ??= books.Alarms.Set(lane.NextStart, lane);
        return false;
    }

    public static void Count(Books books, Lane lane)
    {
        if (lane.Spec.Interval > 0)
            lane.NextStart = (books.Now - lane.NextStart <= Lateness ? lane.NextStart : books.Now) + (lane.Spec.Interval * books.Queue.Partitions);
    }
}
