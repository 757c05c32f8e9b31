using System.Diagnostics.CodeAnalysis;
using System.Text;
using static System.Text.Unicode.Utf8;

namespace Mq.Host.Text;

/// <summary>Finds encodings that throw on invalid bytes rather than garble them.</summary>
internal static class TextEncodings
{
    private const int SniffedBytes = 1024;

    private static readonly Encoding Utf8 = new UTF8Encoding(true, true);
    private static readonly Encoding Utf16 = new UnicodeEncoding(false, true, true);
    private static readonly Encoding Utf16BigEndian = new UnicodeEncoding(true, true, true);
    private static readonly Encoding[] Marked =
    [
        new UTF32Encoding(false, true, true),
        new UTF32Encoding(true, true, true),
        Utf8,
        Utf16,
        Utf16BigEndian,
    ];

    static TextEncodings() => Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);

    /// <summary>Reads a name such as <c>utf-8</c> or <c>windows-1252</c>; <c>auto</c> gives null.</summary>
    public static bool TryParse(string name, out Encoding? encoding)
    {
        encoding = null;
        if (name == "auto")
            return true;
        try
        {
            var standard = name.ToLowerInvariant() switch
            {
                "utf8" => "utf-8",
                "utf16" => "utf-16",
                "latin-1" => "latin1",
                "cp1252" => "windows-1252",
                _ => name,
            };
            encoding = Encoding.GetEncoding(
                standard,
                EncoderFallback.ExceptionFallback,
                DecoderFallback.ExceptionFallback
            );
            // Lines are split before they are decoded, which needs ASCII's line feed.
            return encoding.GetBytes("\n").AsSpan().Trim((byte)0) is [(byte)'\n'];
        }
        catch (Exception e) when (e is ArgumentException or NotSupportedException)
        {
            return false;
        }
    }

    /// <summary>
    /// Decides from the first bytes: a byte-order mark wins, then <paramref name="given"/>, then UTF-16's zero bytes, then UTF-8.
    /// Returns false if more bytes could change the answer, unless the input is <paramref name="complete"/>.
    /// </summary>
    public static bool TryDetect(
        ReadOnlySpan<byte> start,
        Encoding? given,
        bool complete,
        [NotNullWhen(true)] out Encoding? encoding
    )
    {
        encoding = null;
        foreach (var marked in Marked)
        {
            if (
                !complete
                && (start.Length < 2 || (start.Length < marked.Preamble.Length && marked.Preamble.StartsWith(start)))
            )
                return false;
            if (start.StartsWith(marked.Preamble))
            {
                encoding = marked;
                return true;
            }
        }
        start = start[..Math.Min(start.Length, SniffedBytes)];
        if (given is null && !complete && start.Length < SniffedBytes && !start.ContainsAny((byte)'\n', (byte)'\r'))
            return false;
        encoding = given
            ?? ByLineEnd(start)
            ?? start switch
            {
                [not 0, 0, ..] => Utf16,
                [0, not 0, ..] => Utf16BigEndian,
                _ => Utf8,
            };
        return true;
    }

    // Outside the Latin alphabet, the only zero bytes of UTF-16 may be those of its line ends.
    private static Encoding? ByLineEnd(ReadOnlySpan<byte> start)
    {
        var lines = start[..(start.LastIndexOfAny((byte)'\n', (byte)'\r') + 1)];
        if (
            start is [0, 0, ..]
            || (
                IsValid(lines)
                && !lines.ContainsAnyInRange((byte)1, (byte)6)
                && !lines.ContainsAnyInRange((byte)14, (byte)26)
            )
        )
            return null;
        for (var at = 0; at + 1 < start.Length; at += 2)
        {
            if (start[at..] is [(byte)'\n' or (byte)'\r', 0, ..] or [0, (byte)'\n' or (byte)'\r', ..])
                return start[at] == 0 ? Utf16BigEndian : Utf16;
        }
        return null;
    }
}
