using System.Buffers;
using System.Runtime.CompilerServices;
using System.Text;

namespace Mq.Host.Text;

/// <summary>
/// Splits a stream into lines at LF, CRLF or CR, in any encoding, and skips blank ones. It holds at most one line of
/// <paramref name="maxBytes"/>, and can go on reading a stream that has grown since its end was reached.
/// </summary>
/// <param name="stream">It must be positioned at <paramref name="start"/>. The reader does not close it.</param>
/// <param name="maxBytes">The longest line, in UTF-8 bytes.</param>
/// <param name="encoding">
/// From <see cref="TextEncodings"/>; null detects it. At the start of a stream, a byte-order mark wins.
/// </param>
/// <param name="encodingSetting">Where the user sets the encoding, to name in a problem.</param>
/// <param name="start">Where an earlier reader stopped.</param>
internal sealed class LineReader(
    Stream stream,
    int maxBytes,
    Encoding? encoding = null,
    string encodingSetting = "--encoding",
    LinePosition start = default
)
{
    private const int MaxByteOrderMarkBytes = 4;
    private const int BufferBytes = 64 << 10;

    // Bytes go from the stream to _buffer, and from there to _line until a line end is found.
    private readonly byte[] _buffer = new byte[BufferBytes];
    private readonly ArrayBufferWriter<byte> _line = new();
    private bool _lineIsTooLong;

    // The part of _buffer that has not gone to _line yet, and the offset in the stream at which that part starts.
    private int _unreadStart;
    private int _unreadEnd;
    private long _consumedOffset = start.Offset;

    // LF and CR in the stream's encoding.
    private byte[] _lf = [];
    private byte[] _cr = [];

    /// <summary>The position after the last line that was returned or skipped.</summary>
    public LinePosition Position { get; private set; } = start;

    /// <summary>The encoding in use, once enough has been read to tell.</summary>
    public Encoding? Encoding { get; private set; }

    /// <summary>After the end was reached: a last line has begun, and has no line end yet.</summary>
    public bool HasUnfinishedLine => _lineIsTooLong || UnreadCount > 0 || LineHasText;

    private bool LineHasText => _line.WrittenCount > 0 && !_line.WrittenSpan.SequenceEqual(Encoding!.Preamble);

    private int UnreadCount => _unreadEnd - _unreadStart;

    private ReadOnlySpan<byte> Unread => _buffer.AsSpan(_unreadStart, UnreadCount);

    /// <summary>The size of the encoding's code unit: 1 for UTF-8, 2 for UTF-16 and 4 for UTF-32.</summary>
    private int UnitBytes => _lf.Length;

    /// <summary>Every line to the end of the stream, the last one even without a line end.</summary>
    public async IAsyncEnumerable<Line> ReadAllAsync(
        [EnumeratorCancellation] CancellationToken cancellationToken = default
    )
    {
        while (await ReadAsync(cancellationToken) is { } line)
            yield return line;
        if (TakeUnfinishedLine() is { } last)
            yield return last;
    }

    /// <summary>The next complete line, or null at the present end of the stream.</summary>
    public async ValueTask<Line?> ReadAsync(CancellationToken cancellationToken = default)
    {
        while (true)
        {
            if (TryDetectEncoding(complete: false))
            {
                if (NextBufferedLine() is { } line)
                    return line;
            }
            MoveUnreadToFront();
            var count = await stream.ReadAsync(_buffer.AsMemory(_unreadEnd), cancellationToken);
            if (count == 0)
                return null;
            _unreadEnd += count;
        }
    }

    /// <summary>
    /// After the end was reached: gives up waiting for a line end, and returns what there is unless it is blank.
    /// </summary>
    public Line? TakeUnfinishedLine()
    {
        if (!HasUnfinishedLine)
            return null;
        TryDetectEncoding(complete: true);
        if (NextBufferedLine() is { } complete)
            return complete;
        AppendToLine(UnreadCount);
        Position = new LinePosition(_consumedOffset, Position.Lines, AfterCr: false);
        return FinishLine(Position.Lines + 1);
    }

    private void MoveUnreadToFront()
    {
        Unread.CopyTo(_buffer);
        _unreadEnd = UnreadCount;
        _unreadStart = 0;
    }

    /// <summary>Returns false if more bytes are needed to tell the encoding.</summary>
    private bool TryDetectEncoding(bool complete)
    {
        if (Encoding is not null)
            return true;
        // Past the start of the stream there is no byte-order mark to overrule the given encoding.
        var found = Position.Offset > 0 ? encoding : null;
        if (found is null)
        {
            if (!TextEncodings.TryDetect(Unread, encoding, complete, out found))
                return false;
        }
        Encoding = found;
        _lf = found.GetBytes("\n");
        _cr = found.GetBytes("\r");
        return true;
    }

    private Line? NextBufferedLine()
    {
        while (UnreadCount >= UnitBytes)
        {
            var wholeUnits = Unread[..RoundDownToUnit(UnreadCount)];
            var lineEnd = FindLineEnd(wholeUnits);
            if (lineEnd < 0)
            {
                AppendToLine(wholeUnits.Length);
                break;
            }
            AppendToLine(lineEnd);

            var isCr = wholeUnits[lineEnd..].StartsWith(_cr);
            var isLfOfCrLf = !isCr && Position.AfterCr && _consumedOffset == Position.Offset;
            var lines = isLfOfCrLf ? Position.Lines : Position.Lines + 1;
            Consume(UnitBytes);
            Position = new LinePosition(_consumedOffset, lines, AfterCr: isCr);
            if (FinishLine(lines) is { } line)
                return line;
        }
        return null;
    }

    /// <summary>The index of the first LF or CR, or -1.</summary>
    private int FindLineEnd(ReadOnlySpan<byte> bytes)
    {
        var searchFrom = 0;
        while (true)
        {
            var found = bytes[searchFrom..].IndexOfAny((byte)'\n', (byte)'\r');
            if (found < 0)
                return -1;
            // In UTF-16 and UTF-32, that byte may be part of another character.
            var unitStart = RoundDownToUnit(searchFrom + found);
            if (bytes[unitStart..].StartsWith(_lf) || bytes[unitStart..].StartsWith(_cr))
                return unitStart;
            searchFrom = unitStart + UnitBytes;
        }
    }

    private void AppendToLine(int count)
    {
        var bytes = Unread[..count];
        Consume(count);
        // A log that was truncated under its writer begins with a hole, which reads as zeros.
        if (_line.WrittenCount == 0)
            bytes = SkipLeadingZeros(bytes);
        // This only bounds the memory. FinishLine applies the exact limit, which is in UTF-8 bytes.
        var maxEncodedBytes = ((long)maxBytes * UnitBytes) + MaxByteOrderMarkBytes;
        if ((long)_line.WrittenCount + bytes.Length > maxEncodedBytes)
            _lineIsTooLong = true;
        if (!_lineIsTooLong)
            _line.Write(bytes);
    }

    private ReadOnlySpan<byte> SkipLeadingZeros(ReadOnlySpan<byte> bytes)
    {
        var firstNonZero = bytes.IndexOfAnyExcept((byte)0);
        return firstNonZero < 0 ? [] : bytes[RoundDownToUnit(firstNonZero)..];
    }

    private void Consume(int count)
    {
        _unreadStart += count;
        _consumedOffset += count;
    }

    private int RoundDownToUnit(int bytes) => bytes / UnitBytes * UnitBytes;

    /// <summary>Decodes the line that has been gathered, and starts the next. Returns null for a blank line.</summary>
    private Line? FinishLine(long number)
    {
        try
        {
            if (_lineIsTooLong)
                return TooLong(number);
            // Files that were joined together have a byte-order mark in the middle too.
            var text = Encoding!.GetString(_line.WrittenSpan).TrimStart('\ufeff');
            if (string.IsNullOrWhiteSpace(text))
                return null;
            if (text.Contains('\0'))
                return NotText(number);
            var body = Encoding.UTF8.GetBytes(text);
            return body.Length > maxBytes ? TooLong(number) : new Line(number, body);
        }
        catch (DecoderFallbackException)
        {
            return NotText(number);
        }
        finally
        {
            _line.ResetWrittenCount();
            _lineIsTooLong = false;
        }
    }

    private Line TooLong(long number) =>
        new(number, [], $"Line {number} is longer than the limit of {maxBytes} bytes.");

    private Line NotText(long number)
    {
        var advice = "Save the file as UTF-8";
        if (encodingSetting.Length > 0)
            advice += $", or name its encoding with {encodingSetting} (windows-1252, for example)";
        return new Line(number, [], $"Line {number} is not valid {Encoding!.WebName} text. {advice}.");
    }
}
