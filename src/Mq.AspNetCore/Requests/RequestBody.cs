using System.Diagnostics;
using System.IO.Pipelines;
using Mq.Client.Wire;
using Mq.Storage;

namespace Mq.AspNetCore.Requests;

/// <summary>
/// Reads one request's body within a <see cref="BodyBudget"/>. It waits for all that it needs at once, and holds no
/// share meanwhile, so half-read requests cannot deadlock. Its share lasts until it is disposed or the request ends.
/// </summary>
internal sealed class RequestBody(HttpContext context, BodyBudget budget, int limit) : IDisposable
{
    // The least that a client with a share must send in a period, while others wait. Kestrel's minimum data rate would
    // not do: it is an average, so a client that has sent much may stall for days.
    private const int PaceBytes = 1 << 20;
    private static readonly TimeSpan PacePeriod = TimeSpan.FromSeconds(5);

    // A timeout of zero asks not to wait for room in the queue. It is no reason to refuse a body that can be read shortly.
    private static readonly TimeSpan LeastWait = TimeSpan.FromSeconds(10);

    private BudgetLane.Share? _share;
    private int _allowed = BodyBudget.FreeBytes;
    private TimeSpan _waited;
    private long _periodStart;
    private int _lengthAtPeriodStart;

    /// <summary>What is left of the request's <c>timeout</c> after its wait for a share. Null is for ever.</summary>
    public TimeSpan? Remaining(TimeSpan? timeout) => timeout < _waited ? TimeSpan.Zero : timeout - _waited;

    /// <summary>Reads the whole body and parses it. Returns null if it is longer than the limit.</summary>
    public async ValueTask<T?> ReadAsync<T>(Func<ReadOnlySpan<byte>, T> parse)
        where T : class
    {
        var announced = context.Request.ContentLength;
        if (announced > limit)
            return null;
        var reader = context.Request.BodyReader;
        using var buffer = new BodyBuffer();
        while (true)
        {
            var reading = reader.ReadAsync(context.RequestAborted);
            var read = await (_share is null || reading.IsCompleted ? reading : KeepPaceAsync(reading, buffer.Length));
            var bytes = read.Buffer;
            try
            {
                var length = buffer.Length + bytes.Length;
                if (length > limit)
                    return null;
                if (read.IsCompleted && buffer.Length == 0 && bytes.IsSingleSegment)
                    return parse(bytes.FirstSpan);
                if (length > _allowed && !read.IsCompleted)
                    await ReserveAsync((int)(announced ?? GuessLength(length)), (int)length);
                buffer.Append(bytes, NextCapacity(buffer.Capacity, announced));
            }
            finally
            {
                reader.AdvanceTo(bytes.End);
            }
            if (read.IsCompleted)
                return parse(buffer.Span);
        }
    }

    public void Dispose() => _share?.Dispose();

    /// <summary>A chunked body is taken for a small one until it proves larger, and then for the largest.</summary>
    private int GuessLength(long read) =>
        read <= BodyBudget.SmallBytes ? Math.Min(BodyBudget.SmallBytes, limit) : limit;

    private int NextCapacity(int capacity, long? announced)
    {
        if (announced <= _allowed)
            return (int)announced;
        if (capacity < BufferPool.MaxPooledBytes)
            return Math.Min(2 * capacity, limit);
        // Doubling all the way would leave more garbage behind than the body is long. One step to the limit would
        // give the largest buffer to every body of a few megabytes.
        var quarter = limit / 4;
        return capacity < quarter ? quarter : limit;
    }

    private async Task ReserveAsync(int bytes, int read)
    {
        _share?.Dispose();
        _share = budget.LaneFor(bytes).Request(bytes, read) ?? throw Busy();
        context.Response.RegisterForDispose(_share);
        if (!_share.Granted.IsCompleted)
            await WaitAsync(_share.Granted);
        _allowed = bytes;
        StartPeriod(read);
    }

    private async Task WaitAsync(Task granted)
    {
        var timeout = Remaining(Parameters.Timeout(context.Request.Query["timeout"]));
        // A timer reaches no further than 49 days.
        var patience = timeout is { Days: < 49 } ? timeout.Value : Timeout.InfiniteTimeSpan;
        if (timeout < LeastWait)
            patience = LeastWait;
        var start = Stopwatch.GetTimestamp();
        try
        {
            await granted.WaitAsync(patience, context.RequestAborted);
        }
        catch (TimeoutException)
        {
            throw Busy();
        }
        _waited += Stopwatch.GetElapsedTime(start);
    }

    /// <summary>Awaits a read, but refuses a client that is too slow while others wait for its share.</summary>
    private async ValueTask<ReadResult> KeepPaceAsync(ValueTask<ReadResult> pending, int length)
    {
        if (length - _lengthAtPeriodStart >= Math.Min(PaceBytes, _share!.Bytes / 16))
            StartPeriod(length);
        var reading = pending.AsTask();
        while (!reading.IsCompleted)
        {
            var isLate = Stopwatch.GetElapsedTime(_periodStart) > PacePeriod;
            if (isLate && _share!.Lane.HasWaiters)
            {
                // The read must end before the rest of the body can be discarded.
                context.Request.BodyReader.CancelPendingRead();
                context.Request.BodyReader.AdvanceTo((await reading).Buffer.End);
                throw budget.Refusal("The body came too slowly, while other requests waited to be read.");
            }
            await ((Task)reading)
                .WaitAsync(TimeSpan.FromSeconds(1))
                .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
        return await reading;
    }

    private void StartPeriod(int length)
    {
        _periodStart = Stopwatch.GetTimestamp();
        _lengthAtPeriodStart = length;
    }

    private MqException Busy() => budget.Refusal("The host is reading as many large requests as it has memory for.");
}
