using System.Diagnostics;
using System.IO.Pipelines;
using Mq.Client.Wire;

namespace Mq.AspNetCore.Requests;

/// <summary>Reads one request's body into memory, within a <see cref="BodyBudget"/>.</summary>
/// <remarks>
/// The start of a body is read at once. To read on, the request reserves memory for the whole body. It holds no other
/// reservation while it waits for that one, so half-read requests cannot deadlock. The reservation lasts until this
/// reader is disposed or the request ends.
/// </remarks>
internal sealed class RequestBodyReader(HttpContext context, BodyBudget budget, int maxBytes) : IDisposable
{
    // A timeout of zero asks not to wait for room in the queue. That is no reason to refuse a body that can be read
    // shortly.
    private static readonly TimeSpan MinReservationTimeout = TimeSpan.FromSeconds(10);

    // A timer reaches no further than this.
    private static readonly TimeSpan TimerLimit = TimeSpan.FromDays(49);

    private int _allowedBytes = BodyBudget.UnreservedBytes;
    private ByteSemaphore.Reservation? _reservation;
    private SlowClientDetector? _slowClientDetector;
    private TimeSpan _waited;

    /// <summary>What is left of the request's timeout after its wait for a reservation. Null is for ever.</summary>
    public TimeSpan? RemainingOf(TimeSpan? timeout)
    {
        if (timeout is null)
            return null;
        return timeout.Value < _waited ? TimeSpan.Zero : timeout.Value - _waited;
    }

    /// <summary>Reads the whole body, decodes it and parses it. Returns null if it is too long at any step.</summary>
    public ValueTask<T?> ReadAsync<T>(BodyFormat format, Func<ReadOnlySpan<byte>, T> parse)
        where T : class => format.NeedsDecoding ? ReadEncodedAsync(format, parse) : ReadAsSentAsync(parse);

    /// <summary>Releases the reservation.</summary>
    public void Dispose() => _reservation?.Dispose();

    private async ValueTask<T?> ReadEncodedAsync<T>(BodyFormat format, Func<ReadOnlySpan<byte>, T> parse)
        where T : class
    {
        var body = await ReadAsSentAsync(CopyOf);
        try
        {
            foreach (var decoder in format.Decoders())
            {
                if (body is null || body.Length == 0 || format.Skips(decoder, body.Span))
                    break;
                using var input = body;
                body = await DecodeAsync(decoder, input);
            }
            return body is null ? null : parse(body.Span);
        }
        finally
        {
            body?.Dispose();
        }
    }

    /// <summary>
    /// Decodes twice, first only to count. So a bomb is refused before it has a buffer, and no decompressor holds its
    /// window, of up to 16 MiB, while the request waits for its reservation.
    /// </summary>
    private async ValueTask<BodyBuffer?> DecodeAsync(IBodyDecoder decoder, BodyBuffer input)
    {
        var counted = new DecodedOutput(maxBytes);
        decoder.Decode(input.Segment, counted);
        if (counted.IsPastLimit)
            return null;
        var heldBytes = input.Length + counted.Length;
        if (heldBytes > _allowedBytes)
            await ReserveAsync(heldBytes, input.Length);
        var output = new BodyBuffer();
        decoder.Decode(input.Segment, new DecodedOutput(counted.Length, output));
        return output;
    }

    private async ValueTask<T?> ReadAsSentAsync<T>(Func<ReadOnlySpan<byte>, T> parse)
        where T : class
    {
        var contentLength = context.Request.ContentLength;
        if (contentLength > maxBytes)
            return null;
        var pipe = context.Request.BodyReader;
        using var body = new ReceivedBody();
        while (true)
        {
            ReadResult read;
            try
            {
                read = await ReadChunkAsync(pipe, body.Length);
            }
            catch (Exception e) when (IsBadCompression(e))
            {
                throw new MqException(MqError.Invalid, "The body is not in the Content-Encoding that it names.", e);
            }
            var chunk = read.Buffer;
            var isLastChunk = read.IsCompleted;
            try
            {
                var bytesRead = body.Length + chunk.Length;
                if (bytesRead > maxBytes)
                    return null;
                // An application's middleware has decompressed the body, so its length is unknown.
                if (bytesRead > contentLength)
                    contentLength = null;
                if (isLastChunk && bytesRead == 0 && contentLength > 0)
                    throw AlreadyRead();

                // Most bodies come in one piece, and need no copy.
                if (isLastChunk && body.Length == 0 && chunk.IsSingleSegment)
                    return parse(chunk.FirstSpan);

                if (!isLastChunk && bytesRead > _allowedBytes)
                {
                    var bodyBytes = contentLength ?? GuessLength(bytesRead);
                    await ReserveAsync((int)bodyBytes, (int)bytesRead);
                }
                // A length that is only announced gets no memory before it has a reservation.
                if (contentLength <= _allowedBytes)
                    body.Expect((int)contentLength);
                body.Append(chunk);
            }
            finally
            {
                pipe.AdvanceTo(chunk.End);
            }
            if (isLastChunk)
                return parse(body.Join());
        }
    }

    private static BodyBuffer CopyOf(ReadOnlySpan<byte> bytes)
    {
        var copy = new BodyBuffer();
        copy.Append(bytes, growTo: bytes.Length);
        return copy;
    }

    // These come from an application's middleware. Brotli's decoder has no exception type of its own.
    private static bool IsBadCompression(Exception error) =>
        error is InvalidDataException or InvalidOperationException { Source: "System.IO.Compression.Brotli" };

    private static MqException AlreadyRead() =>
        new(
            MqError.Invalid,
            "The request has a Content-Length, but no body is left to read. "
                + "A middleware of the application that reads it must call EnableBuffering, and rewind it."
        );

    private ValueTask<ReadResult> ReadChunkAsync(PipeReader pipe, int bytesRead)
    {
        var read = pipe.ReadAsync(context.RequestAborted);
        if (_slowClientDetector is null || read.IsCompleted)
            return read;
        _slowClientDetector.RecordProgress(bytesRead);
        return AwaitOrRefuseAsync(pipe, read.AsTask(), _slowClientDetector);
    }

    private async ValueTask<ReadResult> AwaitOrRefuseAsync(
        PipeReader pipe,
        Task<ReadResult> read,
        SlowClientDetector detector
    )
    {
        if (await detector.EndsInTimeAsync(read))
            return await read;

        // The read must end before the rest of the body can be discarded.
        pipe.CancelPendingRead();
        var cancelled = await read;
        pipe.AdvanceTo(cancelled.Buffer.End);
        throw budget.TooSlow();
    }

    /// <summary>
    /// A body of unknown length counts as a small one until it proves larger, and then as the largest.
    /// </summary>
    private int GuessLength(long bytesRead) =>
        bytesRead <= BodyBudget.MaxSmallBodyBytes ? Math.Min(BodyBudget.MaxSmallBodyBytes, maxBytes) : maxBytes;

    private async Task ReserveAsync(int bodyBytes, int bytesRead)
    {
        // A body of unknown length may have outgrown its first reservation, and so may one that is decoded.
        _reservation?.Dispose();
        var reservation = budget.SemaphoreFor(bodyBytes).TryReserve(bodyBytes, bytesRead) ?? throw budget.Exhausted();
        _reservation = reservation;
        context.Response.RegisterForDispose(reservation);
        if (!reservation.Granted.IsCompleted)
            await WaitUntilGrantedAsync(reservation);
        _allowedBytes = bodyBytes;
        _slowClientDetector = new SlowClientDetector(reservation, bytesRead);
    }

    private async Task WaitUntilGrantedAsync(ByteSemaphore.Reservation reservation)
    {
        var application = context.Features.Get<EmbeddedFeature>();
        // With an application's HTTP/2 windows, streams that wait would starve the stream that they wait for.
        if (application is not null && HttpProtocol.IsHttp2(context.Request.Protocol))
            throw budget.Exhausted();

        var stopping = application?.Stopping ?? CancellationToken.None;
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(context.RequestAborted, stopping);
        var timeout = ReservationTimeout();
        var start = Stopwatch.GetTimestamp();
        try
        {
            await reservation.Granted.WaitAsync(timeout, ended.Token);
        }
        catch (Exception e) when (e is TimeoutException || stopping.IsCancellationRequested)
        {
            throw budget.Exhausted();
        }
        _waited += Stopwatch.GetElapsedTime(start);
    }

    private TimeSpan ReservationTimeout()
    {
        var remaining = RemainingOf(Parameters.Timeout(context.Request.Query["timeout"]));
        if (remaining is null || remaining.Value >= TimerLimit)
            return Timeout.InfiniteTimeSpan;
        return remaining.Value < MinReservationTimeout ? MinReservationTimeout : remaining.Value;
    }
}
