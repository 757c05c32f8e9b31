using System.Globalization;
using System.Text;

namespace Mq.Formatting;

/// <summary>Keeps users' text from acting on a terminal.</summary>
internal static class Terminal
{
    /// <summary>Spells out control characters, line separators and direction overrides, so the text is one inert line.</summary>
    public static string Escape(string text)
    {
        if (!text.Any(Acts))
            return text;
        var escaped = new StringBuilder(text.Length + 16);
        foreach (var c in text)
        {
            _ = c switch
            {
                '\n' => escaped.Append("\\n"),
                '\r' => escaped.Append("\\r"),
                '\t' => escaped.Append("\\t"),
                _ when Acts(c) => escaped.Append(CultureInfo.InvariantCulture, $"\\u{(int)c:x4}"),
                _ => escaped.Append(c),
            };
        }
        return escaped.ToString();
    }

    private static bool Acts(char c) =>
        char.IsControl(c) || c is (>= '\u2028' and <= '\u202e') or (>= '\u2066' and <= '\u2069');
}
