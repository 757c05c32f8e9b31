using System.Diagnostics;
using Mq.Benchmarks.Processes;

namespace Mq.Benchmarks.Workloads;

/// <summary>What the disk can do with no database in the way.</summary>
internal static class Disk
{
    /// <summary>Writes and flushes so many bytes again and again, and starts over at the end of the file.</summary>
    public static double FlushesPerSecond(int bytes, long fileBytes)
    {
        using var folder = new Scratch();
        using var file = File.OpenHandle(folder["flushes"], FileMode.Create, FileAccess.Write);
        var block = new byte[bytes];
        Random.Shared.NextBytes(block);
        var flushes = 0L;
        var clock = Stopwatch.StartNew();
        for (; clock.Elapsed.TotalSeconds < 2; flushes++)
        {
            RandomAccess.Write(file, block, flushes * bytes % fileBytes);
            RandomAccess.FlushToDisk(file);
        }
        return flushes / clock.Elapsed.TotalSeconds;
    }
}
