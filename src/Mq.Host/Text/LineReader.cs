using System.Buffers;
using System.Runtime.CompilerServices;
using System.Text;

namespace Mq.Host.Text;

/// <summary>
/// Splits a stream into lines at LF, CRLF or CR, in any encoding, passing over blank ones. It holds at most one line of
/// <paramref name="maxBytes"/>, and can go on reading a stream that has grown since its end was reached.
/// </summary>
/// <param name="stream">Stands at <paramref name="start"/>. It is not closed.</param>
/// <param name="maxBytes">The longest line, in UTF-8 bytes.</param>
/// <param name="encoding">From <see cref="TextEncodings"/>; null detects it. At the start of a stream, a byte-order mark wins.</param>
/// <param name="setting">Where the user sets the encoding, to name in a problem.</param>
/// <param name="start">Where an earlier reader stopped.</param>
internal sealed class LineReader(
    Stream stream,
    int maxBytes,
    Encoding? encoding = null,
    string setting = "--encoding",
    LinePosition start = default
)
{
    private const int MarkBytes = 4;

    private readonly byte[] _buffer = new byte[64 << 10];
    private readonly ArrayBufferWriter<byte> _line = new();
    private int _from;
    private int _to;
    private long _scanned = start.Offset;
    private bool _overlong;
    private byte[] _lf = [];
    private byte[] _cr = [];

    /// <summary>The place behind the last line that was returned or passed over.</summary>
    public LinePosition Position { get; private set; } = start;

    /// <summary>The encoding in use, once enough has been read to tell.</summary>
    public Encoding? Encoding { get; private set; }

    /// <summary>After the end was reached: a last line has begun, and has no line end yet.</summary>
    public bool HasUnfinishedLine =>
        _overlong || _to > _from || (_line.WrittenCount > 0 && !_line.WrittenSpan.SequenceEqual(Encoding!.Preamble));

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
            if (KnowEncoding(complete: false) && NextBuffered() is { } line)
                return line;
            _buffer.AsSpan(_from.._to).CopyTo(_buffer);
            (_from, _to) = (0, _to - _from);
            var count = await stream.ReadAsync(_buffer.AsMemory(_to), cancellationToken);
            if (count == 0)
                return null;
            _to += count;
        }
    }

    /// <summary>After the end was reached: gives up waiting for a line end, and returns what there is unless it is blank.</summary>
    public Line? TakeUnfinishedLine()
    {
        if (!HasUnfinishedLine)
            return null;
        KnowEncoding(complete: true);
        if (NextBuffered() is { } complete)
            return complete;
        Gather(_to - _from);
        Position = new LinePosition(_scanned, Position.Lines, false);
        return Finish(Position.Lines + 1);
    }

    private bool KnowEncoding(bool complete)
    {
        if (Encoding is not null)
            return true;
        var found = Position.Offset > 0 ? encoding : null;
        if (found is null && !TextEncodings.TryDetect(_buffer.AsSpan(_from.._to), encoding, complete, out found))
            return false;
        (Encoding, _lf, _cr) = (found, found.GetBytes("\n"), found.GetBytes("\r"));
        return true;
    }

    private Line? NextBuffered()
    {
        var unit = _lf.Length;
        while (_to - _from >= unit)
        {
            var whole = _buffer.AsSpan(_from, (_to - _from) / unit * unit);
            var end = FindLineEnd(whole);
            Gather(end < 0 ? whole.Length : end);
            if (end < 0)
                break;
            var cr = whole[end..].StartsWith(_cr);
            var secondHalf = !cr && Position.AfterCr && _scanned == Position.Offset;
            _from += unit;
            _scanned += unit;
            Position = new LinePosition(_scanned, Position.Lines + (secondHalf ? 0 : 1), cr);
            if (Finish(Position.Lines) is { } line)
                return line;
        }
        return null;
    }

    private int FindLineEnd(ReadOnlySpan<byte> bytes)
    {
        for (var from = 0; bytes[from..].IndexOfAny((byte)'\n', (byte)'\r') is >= 0 and var found; )
        {
            var at = (from + found) / _lf.Length * _lf.Length;
            if (bytes[at..].StartsWith(_lf) || bytes[at..].StartsWith(_cr))
                return at;
            from = at + _lf.Length;
        }
        return -1;
    }

    private void Gather(int count)
    {
        var bytes = _buffer.AsSpan(_from, count);
        _from += count;
        _scanned += count;
        // A log that was truncated under its writer begins with a hole, which reads as zeros.
        if (_line.WrittenCount == 0)
            bytes = bytes.IndexOfAnyExcept((byte)0) is >= 0 and var first
                ? bytes[(first / _lf.Length * _lf.Length)..]
                : [];
        _overlong |= (long)_line.WrittenCount + bytes.Length > ((long)maxBytes * _lf.Length) + MarkBytes;
        if (!_overlong)
            _line.Write(bytes);
    }

    private Line? Finish(long number)
    {
        try
        {
            if (_overlong)
                return TooLong(number);
            // Files that were joined together have a mark in the middle too.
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
            _overlong = false;
        }
    }

    private Line TooLong(long number) =>
        new(number, [], $"Line {number} is longer than the limit of {maxBytes} bytes.");

    private Line NotText(long number) =>
        new(
            number,
            [],
            $"Line {number} is not valid {Encoding!.WebName} text. Save the file as UTF-8"
                + (setting.Length > 0 ? $", or name its encoding with {setting} (windows-1252, for example)." : ".")
        );
}
