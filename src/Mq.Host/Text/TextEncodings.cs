using System.Diagnostics;
using System.Diagnostics.CodeAnalysis;
using System.Text;
using Mq.Formatting;

namespace Mq.Host.Text;

/// <summary>Finds an encoding by its name, or by a file's first bytes.</summary>
internal static class TextEncodings
{
    // The detection looks at so many of the first bytes.
    private const int SniffedBytes = 1024;
    private const int MinByteOrderMarkBytes = 2;
    private const byte Lf = (byte)'\n';
    private const byte Cr = (byte)'\r';

    // UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
    private static readonly Encoding[] WithByteOrderMark =
    [
        Encoding.UTF32,
        new UTF32Encoding(bigEndian: true, byteOrderMark: true),
        Encoding.UTF8,
        Encoding.Unicode,
        Encoding.BigEndianUnicode,
    ];

    static TextEncodings() => Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);

    /// <summary>Reads a name such as <c>utf-8</c> or <c>windows-1252</c>; <c>auto</c> gives null.</summary>
    public static bool TryParse(string name, out Encoding? encoding)
    {
        encoding = null;
        if (name.Equals("auto", StringComparison.OrdinalIgnoreCase))
            return true;
        try
        {
            encoding = Encoding.GetEncoding(CharsetNames.Standard(name));
            // Lines are split before they are decoded, which needs ASCII's line feed.
            var lineFeed = encoding.GetBytes("\n").AsSpan().Trim((byte)0);
            return lineFeed.Length == 1 && lineFeed[0] == Lf;
        }
        catch (Exception e) when (e is ArgumentException or NotSupportedException)
        {
            return false;
        }
    }

    /// <summary>Detects the encoding from the first bytes of a file, as <see cref="TryDetect"/> does.</summary>
    public static Encoding Detect(Stream file, Encoding? given)
    {
        Span<byte> start = stackalloc byte[SniffedBytes];
        file.Position = 0;
        var count = file.ReadAtLeast(start, start.Length, throwOnEndOfStream: false);
        var isDetected = TryDetect(start[..count], given, complete: true, out var encoding);
        return isDetected ? encoding! : throw new UnreachableException();
    }

    /// <summary>
    /// Detects the encoding from the first bytes. A byte-order mark wins, then <paramref name="given"/>, then the zero
    /// bytes of UTF-16. The default is UTF-8. Returns false if more bytes could change the answer, unless the input is
    /// <paramref name="complete"/>.
    /// </summary>
    public static bool TryDetect(
        ReadOnlySpan<byte> start,
        Encoding? given,
        bool complete,
        [NotNullWhen(true)] out Encoding? encoding
    )
    {
        encoding = null;
        if (!complete && start.Length < MinByteOrderMarkBytes)
            return false;
        foreach (var candidate in WithByteOrderMark)
        {
            var mark = candidate.Preamble;
            if (start.StartsWith(mark))
            {
                encoding = candidate;
                return true;
            }
            var mayBecomeMark = !complete && mark.StartsWith(start);
            if (mayBecomeMark)
                return false;
        }
        if (given is not null)
        {
            encoding = given;
            return true;
        }

        var sample = start[..Math.Min(start.Length, SniffedBytes)];
        var isEnough = complete || sample.Length == SniffedBytes || sample.ContainsAny(Lf, Cr);
        if (!isEnough)
            return false;
        encoding = Utf16ByLineEnd(sample) ?? Utf16ByFirstCharacter(sample) ?? Encoding.UTF8;
        return true;
    }

    /// <summary>Whether the bytes are valid UTF-8, and are not likely to be UTF-16 all the same.</summary>
    public static bool LooksLikeUtf8(ReadOnlySpan<byte> bytes)
    {
        // Text hardly ever has these control characters, but in UTF-16 they are the high bytes of whole alphabets.
        var hasRareControls =
            bytes.ContainsAnyInRange((byte)0x01, (byte)0x06) || bytes.ContainsAnyInRange((byte)0x0e, (byte)0x1a);
        return !hasRareControls && System.Text.Unicode.Utf8.IsValid(bytes);
    }

    // Outside the Latin alphabet, the only zero bytes of UTF-16 may be those of its line ends.
    private static Encoding? Utf16ByLineEnd(ReadOnlySpan<byte> sample)
    {
        var wholeLines = sample[..(sample.LastIndexOfAny(Lf, Cr) + 1)];
        var startsWithHole = sample.StartsWith("\0\0"u8);
        if (startsWithHole || LooksLikeUtf8(wholeLines))
            return null;
        for (var i = 0; i + 1 < sample.Length; i += 2)
        {
            var first = sample[i];
            var second = sample[i + 1];
            if (IsLineEnd(first) && second == 0)
                return Encoding.Unicode;
            if (first == 0 && IsLineEnd(second))
                return Encoding.BigEndianUnicode;
        }
        return null;
    }

    // In UTF-16, one of the two bytes of a Latin character is zero.
    private static Encoding? Utf16ByFirstCharacter(ReadOnlySpan<byte> sample)
    {
        if (sample.Length < 2)
            return null;
        if (sample[0] != 0 && sample[1] == 0)
            return Encoding.Unicode;
        if (sample[0] == 0 && sample[1] != 0)
            return Encoding.BigEndianUnicode;
        return null;
    }

    private static bool IsLineEnd(byte value) => value is Lf or Cr;
}
