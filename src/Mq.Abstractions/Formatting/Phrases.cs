using System.Globalization;

namespace Mq.Formatting;

/// <summary>Pieces of the text that people read: errors, warnings and the output of commands.</summary>
internal static class Phrases
{
    /// <summary>A number with its noun, such as "1 byte" or "2 bytes".</summary>
    public static string Count(long count, string noun)
    {
        var plural = count == 1 ? "" : "s";
        return string.Create(CultureInfo.InvariantCulture, $"{count} {noun}{plural}");
    }

    /// <summary>The value's name in lower case.</summary>
    public static string Word(Enum value) => value.ToString().ToLowerInvariant();

    /// <summary>The time in UTC, to the second.</summary>
    public static string Now() => DateTime.UtcNow.ToString("yyyy-MM-dd'T'HH:mm:ss'Z'", CultureInfo.InvariantCulture);

    /// <summary>
    /// Makes text from elsewhere, such as an exception's message, fit to end a sentence: on one line, with one full
    /// stop.
    /// </summary>
    public static string Ending(string text) => text.ReplaceLineEndings(" ").TrimEnd('.', ' ') + ".";

    /// <summary>
    /// Cuts text that is longer than <paramref name="length"/>, never inside a character, and then adds
    /// <paramref name="mark"/>.
    /// </summary>
    public static string Cut(string text, int length, string mark = "...")
    {
        if (text.Length <= length)
            return text;
        var splitsSurrogatePair = char.IsHighSurrogate(text[length - 1]);
        var end = splitsSurrogatePair ? length - 1 : length;
        return text[..end] + mark;
    }
}
