using System.Globalization;
using System.Text;

namespace Mq.Formatting;

/// <summary>Keeps users' text from controlling the terminal that it is printed on.</summary>
internal static class Terminal
{
    /// <summary>
    /// Spells out control characters, line separators and direction overrides, so that the text is one harmless line.
    /// </summary>
    public static string Escape(string text)
    {
        if (!text.Any(NeedsEscape))
            return text;

        var escaped = new StringBuilder(text.Length + 16);
        foreach (var character in text)
        {
            if (character == '\n')
                escaped.Append("\\n");
            else if (character == '\r')
                escaped.Append("\\r");
            else if (character == '\t')
                escaped.Append("\\t");
            else if (NeedsEscape(character))
                escaped.Append(CultureInfo.InvariantCulture, $"\\u{(int)character:x4}");
            else
                escaped.Append(character);
        }
        return escaped.ToString();
    }

    private static bool NeedsEscape(char character)
    {
        var isSeparatorOrDirectionOverride = character is >= '\u2028' and <= '\u202e';
        var isDirectionIsolate = character is >= '\u2066' and <= '\u2069';
        return char.IsControl(character) || isSeparatorOrDirectionOverride || isDirectionIsolate;
    }
}
