namespace Mq.Rules;

/// <summary>A consumer's rate limit: starts are evenly spaced, and an idle time earns no burst.</summary>
internal static class Pace
{
    // Timers and commits take about this long. Without making up for it, a high rate would never be reached.
    private const long Lateness = 10_000;

    /// <summary>Worked out from the present rate, so that a changed one applies at once.</summary>
    public static long NextStart(Books books, LiveConsumer lane) =>
        lane.LastStart == 0 ? 0 : lane.LastStart + (lane.Spec.Interval * books.Queue.Partitions);

    /// <summary>If not now, the lane is woken when it does.</summary>
    public static bool Allows(Books books, LiveConsumer lane)
    {
        var next = NextStart(books, lane);
        if (next <= books.Now)
            return true;
        books.WakeAt(lane, next);
        return false;
    }

    public static void Count(Books books, LiveConsumer lane)
    {
        if (lane.Spec.Interval == 0)
            return;
        var due = NextStart(books, lane);
        lane.LastStart = books.Now - due <= Lateness ? due : books.Now;
    }
}
