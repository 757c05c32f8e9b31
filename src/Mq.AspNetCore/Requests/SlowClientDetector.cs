using System.Diagnostics;

namespace Mq.AspNetCore.Requests;

/// <summary>
/// Notices a client that holds a reservation and sends too slowly, while others wait for the memory. Kestrel's minimum
/// data rate would not do: it is an average, so a client that has sent much may stall for days.
/// </summary>
/// <param name="reservation">The reservation that has just been granted.</param>
/// <param name="bytesRead">How much of the body has been read so far.</param>
internal sealed class SlowClientDetector(ByteSemaphore.Reservation reservation, int bytesRead)
{
    // In each period a client must send a sixteenth of its reservation, or 1 MiB if that is less.
    private const int PeriodsPerReservation = 16;
    private const int MaxRequiredBytes = 1 << 20;
    private static readonly TimeSpan Period = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan CheckInterval = TimeSpan.FromSeconds(1);

    private long _periodStart = Stopwatch.GetTimestamp();
    private int _bytesAtPeriodStart = bytesRead;

    /// <summary>Starts a new period if the client has sent enough in this one.</summary>
    public void RecordProgress(int totalBytesRead)
    {
        var requiredBytes = Math.Min(MaxRequiredBytes, reservation.Bytes / PeriodsPerReservation);
        if (totalBytesRead - _bytesAtPeriodStart < requiredBytes)
            return;
        _periodStart = Stopwatch.GetTimestamp();
        _bytesAtPeriodStart = totalBytesRead;
    }

    /// <summary>Waits until <paramref name="read"/> ends. Returns false if the client proves too slow first.</summary>
    public async ValueTask<bool> EndsInTimeAsync(Task read)
    {
        while (!read.IsCompleted)
        {
            var isLate = Stopwatch.GetElapsedTime(_periodStart) > Period;
            if (isLate && reservation.Semaphore.HasWaiters)
                return false;
            await read.WaitAsync(CheckInterval).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
        return true;
    }
}
