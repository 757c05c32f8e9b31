using System.Buffers;
using System.Globalization;
using System.Text;

namespace Mq.Rules;

/// <summary>Looks for text in a body as a person would: in any case, and also behind JSON's escapes.</summary>
internal static class BodyText
{
    private const int UnicodeEscapeDigits = 4;

    // The shared pool would keep the buffer of the largest body for good.
    private const int MaxPooledLength = 1 << 20;

    public static bool Contains(ReadOnlySpan<byte> body, string text)
    {
        var isPooled = body.Length <= MaxPooledLength;
        var buffer = isPooled ? ArrayPool<char>.Shared.Rent(body.Length) : new char[body.Length];
        var characters = buffer.AsSpan(0, Encoding.UTF8.GetChars(body, buffer));
        var found = Contains(characters, text) || (characters.Contains('\\') && Contains(Unescape(characters), text));
        if (isPooled)
            ArrayPool<char>.Shared.Return(buffer);
        return found;
    }

    private static bool Contains(ReadOnlySpan<char> characters, string text) =>
        characters.Contains(text, StringComparison.OrdinalIgnoreCase);

    /// <summary>Works in place. A backslash that begins no escape stays.</summary>
    private static Span<char> Unescape(Span<char> characters)
    {
        var written = 0;
        var read = 0;
        while (read < characters.Length)
        {
            var (character, length) = ReadCharacter(characters[read..]);
            characters[written] = character;
            written++;
            read += length;
        }
        return characters[..written];
    }

    private static (char Character, int Length) ReadCharacter(ReadOnlySpan<char> rest) =>
        rest switch
        {
            ['\\', '"' or '\\' or '/', ..] => (rest[1], 2),
            ['\\', 'n', ..] => ('\n', 2),
            ['\\', 'r', ..] => ('\r', 2),
            ['\\', 't', ..] => ('\t', 2),
            ['\\', 'b', ..] => ('\b', 2),
            ['\\', 'f', ..] => ('\f', 2),
            ['\\', 'u', .. var digits] when TryReadCode(digits, out var code) => ((char)code, 2 + UnicodeEscapeDigits),
            _ => (rest[0], 1),
        };

    private static bool TryReadCode(ReadOnlySpan<char> rest, out ushort code)
    {
        code = 0;
        return rest.Length >= UnicodeEscapeDigits
            && ushort.TryParse(
                rest[..UnicodeEscapeDigits],
                NumberStyles.AllowHexSpecifier,
                CultureInfo.InvariantCulture,
                out code
            );
    }
}
