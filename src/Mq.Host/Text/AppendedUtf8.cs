using System.Buffers;
using System.Text.Unicode;

namespace Mq.Host.Text;

/// <summary>
/// Recognises UTF-8 in a UTF-16 file, as when PowerShell creates a log and another program appends to it. Any two bytes
/// are some UTF-16 character, mostly a Chinese one, so this goes by what such text practically never is: free of zero
/// bytes and control bytes, valid as UTF-8, and ended by an LF byte that is no UTF-16 line end.
/// </summary>
internal static class AppendedUtf8
{
    /// <summary>So many bytes without a zero are enough to tell, even if they have no line end.</summary>
    public const int DecisiveBytes = 1024;

    // Chinese or Japanese text of this length is valid UTF-8 without control bytes less than once in 10,000 times.
    private const int ConvincingBytes = 32;
    private const int MinBytesWithinLine = 4;
    private const byte Lf = (byte)'\n';

    // Logs do have tabs, line ends and the escapes of colours.
    private static readonly SearchValues<byte> ControlBytes = SearchValues.Create([
        .. Enumerable
            .Range(0, ' ')
            .Where(code => code is not ('\t' or '\n' or '\r' or '\e'))
            .Select(code => (byte)code),
    ]);

    /// <summary>How many of the first bytes are UTF-8; 0 if they are UTF-16, or if it is too early to tell.</summary>
    /// <param name="bytes">All that is buffered.</param>
    /// <param name="utf16">The file's encoding.</param>
    /// <param name="place">What came before the bytes.</param>
    /// <param name="end">What comes after them.</param>
    public static int Length(ReadOnlySpan<byte> bytes, Transcoder utf16, Place place, InputEnd end)
    {
        var run = RunWithoutZero(bytes, utf16, end);
        var lines = run[..(run.LastIndexOf(Lf) + 1)];
        var minLength = place == Place.WithinLine ? MinBytesWithinLine : 1;
        if (lines.Length >= minLength && AreUtf8Lines(lines, rest: bytes[lines.Length..], utf16, place, end))
            return lines.Length;

        if (run.Length >= DecisiveBytes && IsUtf8Text(WholeCharacters(run[..DecisiveBytes])))
            return 1;
        var isLastLine = end == InputEnd.Final && run.Length == bytes.Length;
        var isTelling = place == Place.AfterUtf8Line || run.Length % 2 == 1 || run.Length >= ConvincingBytes;
        return isLastLine && isTelling && IsUtf8Text(run) ? run.Length : 0;
    }

    /// <summary>The bytes before the first zero, less an LF byte that is, or may become, a UTF-16 line end.</summary>
    private static ReadOnlySpan<byte> RunWithoutZero(ReadOnlySpan<byte> bytes, Transcoder utf16, InputEnd end)
    {
        var zero = bytes.IndexOf((byte)0);
        var run = zero < 0 ? bytes : bytes[..zero];
        var zeroMayFollow = zero >= 0 || end == InputEnd.NotReached;
        var endsWithHalfLf = IsLittleEndian(utf16) && run.Length % 2 == 1 && run[^1] == Lf;
        return zeroMayFollow && endsWithHalfLf ? run[..^1] : run;
    }

    private static bool AreUtf8Lines(
        ReadOnlySpan<byte> lines,
        ReadOnlySpan<byte> rest,
        Transcoder utf16,
        Place place,
        InputEnd end
    )
    {
        var isAtEnd = rest.IsEmpty && end != InputEnd.NotReached;
        var isOdd = lines.Length % 2 == 1;
        // Lines in a legacy encoding count too where nothing else fits, so that they are refused and not garbled.
        if (isAtEnd && (isOdd || lines.Length == 2 || !MayBeIndic(lines, utf16)))
            return IsUtf8Text(lines) || (IsLittleEndian(utf16) && IsMostlyAscii(lines));
        if (!IsUtf8Text(lines))
            return false;

        // After an odd number of bytes, UTF-16 that follows is out of step with what came before.
        var nextLf = rest.IndexOf(utf16.Lf);
        if (isOdd && nextLf >= 0)
            return nextLf % 2 == 0;
        if (MayBeIndic(lines, utf16))
            return false;
        var endsWithIndicLetter = !isOdd && IsLittleEndian(utf16) && place != Place.WithinLine;
        return endsWithIndicLetter || lines.Length >= ConvincingBytes;
    }

    // Gurmukhi and Gujarati letters have LF as their high byte, and their full stop has a tab.
    private static bool MayBeIndic(ReadOnlySpan<byte> bytes, Transcoder utf16)
    {
        for (var high = IsLittleEndian(utf16) ? 1 : 0; high < bytes.Length; high += 2)
        {
            if (bytes[high] is not (Lf or (byte)'\t'))
                return false;
        }
        return true;
    }

    private static bool IsUtf8Text(ReadOnlySpan<byte> bytes) => !bytes.ContainsAny(ControlBytes) && Utf8.IsValid(bytes);

    private static bool IsMostlyAscii(ReadOnlySpan<byte> bytes)
    {
        var others = 0;
        foreach (var value in bytes)
            others += value > 0x7f ? 1 : 0;
        return others * 4 <= bytes.Length && !bytes.ContainsAny(ControlBytes);
    }

    /// <summary>Leaves out the last character, which may be cut in two.</summary>
    private static ReadOnlySpan<byte> WholeCharacters(ReadOnlySpan<byte> bytes)
    {
        var lastStart = bytes.LastIndexOfAnyExceptInRange((byte)0x80, (byte)0xbf);
        return lastStart < bytes.Length - 4 ? bytes : bytes[..lastStart];
    }

    private static bool IsLittleEndian(Transcoder utf16) => utf16.Lf[0] == Lf;

    public enum Place
    {
        AfterUtf16Line,
        AfterUtf8Line,
        WithinLine,
    }
}
