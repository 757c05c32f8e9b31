using System.Text;

namespace Mq.Host.Text;

/// <summary>
/// Finds the line ends of one encoding, and turns its text into UTF-8. Bytes that are not valid come out as a zero,
/// which no text has, so that only the record that they are in is refused. UTF-8 itself is passed on unchecked.
/// </summary>
internal sealed class Transcoder
{
    // A decoder cannot be told to give a zero, so it gives this noncharacter, which is then replaced.
    private const char InvalidMark = '\uFFFF';

    private readonly Encoding _encoding;
    private readonly Decoder _decoder;
    private readonly byte[] _lf;
    private readonly byte[] _cr;
    private char[] _chars = [];
    private byte[] _utf8 = [];

    public Transcoder(Encoding encoding)
    {
        _encoding = (Encoding)encoding.Clone();
        _encoding.DecoderFallback = new DecoderReplacementFallback(InvalidMark.ToString());
        _encoding.EncoderFallback = EncoderFallback.ReplacementFallback;
        _decoder = _encoding.GetDecoder();
        _lf = _encoding.GetBytes("\n");
        _cr = _encoding.GetBytes("\r");
    }

    public string Name => _encoding.WebName;

    public bool IsUtf8 => _encoding is UTF8Encoding;

    public bool IsUtf16 => UnitBytes == 2;

    /// <summary>The size of the encoding's code unit: 1 for UTF-8, 2 for UTF-16 and 4 for UTF-32.</summary>
    public int UnitBytes => _lf.Length;

    public ReadOnlySpan<byte> Lf => _lf;

    public ReadOnlySpan<byte> Cr => _cr;

    public int RoundDownToUnit(int bytes) => bytes / UnitBytes * UnitBytes;

    /// <summary>The index of the first LF or CR, or -1.</summary>
    public int FindLineEnd(ReadOnlySpan<byte> bytes)
    {
        var searchFrom = 0;
        while (searchFrom < bytes.Length)
        {
            var found = bytes[searchFrom..].IndexOfAny((byte)'\n', (byte)'\r');
            if (found < 0)
                break;
            // In UTF-16 and UTF-32, that byte may be part of another character.
            var unitStart = RoundDownToUnit(searchFrom + found);
            if (bytes[unitStart..].StartsWith(_lf) || bytes[unitStart..].StartsWith(_cr))
                return unitStart;
            searchFrom = unitStart + UnitBytes;
        }
        return -1;
    }

    /// <summary>The text in UTF-8, which is valid until the next call.</summary>
    /// <param name="bytes">They may end in the middle of a character, which the next call completes.</param>
    /// <param name="endsLine">No more bytes of such a character will come.</param>
    public ReadOnlyMemory<byte> ToUtf8(ReadOnlyMemory<byte> bytes, bool endsLine)
    {
        if (IsUtf8)
            return bytes;
        var chars = Reserve(ref _chars, _encoding.GetMaxCharCount(bytes.Length));
        var text = chars[.._decoder.GetChars(bytes.Span, chars, flush: endsLine)];
        text.Replace(InvalidMark, '\0');
        var utf8 = Reserve(ref _utf8, Encoding.UTF8.GetMaxByteCount(text.Length));
        var length = Encoding.UTF8.GetBytes(text, utf8);
        return _utf8.AsMemory(0, length);
    }

    /// <summary>How many bytes of the input became <paramref name="utf8"/>.</summary>
    public int EncodedLength(ReadOnlySpan<byte> utf8)
    {
        if (IsUtf8)
            return utf8.Length;
        var chars = Reserve(ref _chars, utf8.Length);
        return _encoding.GetByteCount(chars[..Encoding.UTF8.GetChars(utf8, chars)]);
    }

    private static Span<T> Reserve<T>(ref T[] buffer, int length)
    {
        if (buffer.Length < length)
            buffer = new T[Math.Max(length, 2 * buffer.Length)];
        return buffer;
    }
}
