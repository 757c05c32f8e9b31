using System.Globalization;

namespace Mq.Formatting;

/// <summary>The pieces that messages to people are made of.</summary>
internal static class Phrases
{
    public static string Count(long count, string noun) =>
        string.Create(CultureInfo.InvariantCulture, $"{count} {noun}{(count == 1 ? "" : "s")}");

    public static string Word(Enum value) => value.ToString().ToLowerInvariant();

    public static string Now() => DateTime.UtcNow.ToString("yyyy-MM-dd'T'HH:mm:ss'Z'", CultureInfo.InvariantCulture);

    /// <summary>Another's words as the end of a sentence of ours: on one line, with one full stop.</summary>
    public static string Ending(string text) => text.ReplaceLineEndings(" ").TrimEnd('.', ' ') + ".";

    /// <summary>Cuts text that is longer, never inside a character, and then adds <paramref name="mark"/>.</summary>
    public static string Cut(string text, int length, string mark = "...") =>
        text.Length <= length ? text : text[..(char.IsHighSurrogate(text[length - 1]) ? length - 1 : length)] + mark;
}
