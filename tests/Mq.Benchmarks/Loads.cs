using System.Diagnostics;
using Mq.Benchmarks.Pipelines;

namespace Mq.Benchmarks;

/// <summary>
/// One run against one pipeline. It returns its figures, of which the first is the workload's result.
/// </summary>
internal delegate Task<double[]> Load(Pipeline pipeline, TimeSpan length);

/// <summary>
/// The ways of publishing. Each run ends when the last consumer has all, and checks that every consumer had each
/// message once.
/// </summary>
internal static class Loads
{
    /// <summary>Publishers that each await their confirmation. Gives messages a second, and the bytes that this
    /// process allocates for each.</summary>
    public static Load Closed(int publishers) =>
        async (pipeline, length) =>
        {
            var (sent, room, started) = (
                0,
                pipeline.Tally.Room - (publishers * pipeline.Batch),
                Stopwatch.GetTimestamp()
            );
            var allocatedBefore = GC.GetTotalAllocatedBytes();
            var end = Environment.TickCount64 + (long)length.TotalMilliseconds;
            await Task.WhenAll(
                Enumerable
                    .Range(0, publishers)
                    .Select(_ =>
                        Task.Run(async () =>
                        {
                            while (sent < room && Environment.TickCount64 < end)
                                await pipeline.PublishAsync(Interlocked.Add(ref sent, pipeline.Batch) - pipeline.Batch);
                        })
                    )
            );
            await pipeline.Tally.FinishedAsync(sent);
            var seconds = Stopwatch.GetElapsedTime(started).TotalSeconds;
            pipeline.Tally.CheckAndReset(sent);
            return [sent / seconds, (double)(GC.GetTotalAllocatedBytes() - allocatedBefore) / sent];
        };

    /// <summary>
    /// Publishes on a schedule, whatever the answers do. Gives p99, p50 and p99.9 in ms, from when each message was due
    /// until the last consumer had it. The schedule wakes every millisecond, which adds about half of one to every
    /// system.
    /// </summary>
    public static Load Open(int perSecond) =>
        async (pipeline, length) =>
        {
            var count = (int)(perSecond * length.TotalSeconds);
            var (ends, publishes, started) = (
                pipeline.Tally.Ends = new long[count],
                new Task[count],
                Stopwatch.GetTimestamp()
            );
            long Due(int number) => started + (number * Stopwatch.Frequency / perSecond);
            await Task.Factory.StartNew(
                () =>
                {
                    for (var next = 0; next < count; Thread.Sleep(1))
                    {
                        for (; next < count && Due(next) <= Stopwatch.GetTimestamp(); next++)
                            publishes[next] = pipeline.PublishAsync(next);
                    }
                },
                TaskCreationOptions.LongRunning
            );
            await Task.WhenAll(publishes);
            await pipeline.Tally.FinishedAsync(count);
            pipeline.Tally.CheckAndReset(count);
            var sorted = ends.Select((end, number) => Stopwatch.GetElapsedTime(Due(number), end).TotalMilliseconds)
                .Order()
                .ToArray();
            return [sorted[(int)(count * 0.99)], sorted[count / 2], sorted[(int)(count * 0.999)]];
        };
}
