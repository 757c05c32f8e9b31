using System.Globalization;

namespace Mq.Rules;

/// <summary>
/// Escapes of half a surrogate pair, such as <c>\ud83d</c>, which JavaScript writes for text that was cut inside an
/// emoji. .NET parses them, but throws when their text is read.
/// </summary>
internal static class LoneSurrogates
{
    private const int EscapeLength = 6;

    /// <summary>Returns the JSON with the escape of U+FFFD in place of each.</summary>
    public static ReadOnlySpan<byte> Replace(ReadOnlySpan<byte> utf8)
    {
        if (utf8.IndexOf(@"\ud"u8) < 0 && utf8.IndexOf(@"\uD"u8) < 0)
            return utf8;
        var mended = utf8.ToArray();
        var rest = mended.AsSpan();
        while (rest.Contains((byte)'\\'))
        {
            rest = rest[rest.IndexOf((byte)'\\')..];
            var unit = EscapedUnit(rest);
            if (char.IsHighSurrogate(unit) && char.IsLowSurrogate(EscapedUnit(rest[EscapeLength..])))
                rest = rest[EscapeLength..];
            else if (char.IsSurrogate(unit))
                @"\uFFFD"u8.CopyTo(rest);

            // The character after a backslash begins no escape, even if it is a backslash too.
            rest = rest[Math.Min(2, rest.Length)..];
        }
        return mended;
    }

    /// <summary>The UTF-16 unit of the escape that the text begins with, or zero if it begins with none.</summary>
    private static char EscapedUnit(ReadOnlySpan<byte> text)
    {
        if (text.Length < EscapeLength || !text.StartsWith(@"\u"u8))
            return default;
        var isHex = ushort.TryParse(
            text[2..EscapeLength],
            NumberStyles.AllowHexSpecifier,
            provider: null,
            out var unit
        );
        return isHex ? (char)unit : default;
    }
}
