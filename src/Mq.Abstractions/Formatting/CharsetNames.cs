using System.Text.RegularExpressions;

namespace Mq.Formatting;

/// <summary>Reads a charset's name as people and other platforms spell it.</summary>
internal static partial class CharsetNames
{
    /// <summary>The name in lower case, and as .NET knows it: <c>UTF_16_LE</c> gives <c>utf-16le</c>.</summary>
    public static string Standard(string name)
    {
        name = name.ToLowerInvariant();
        var compact = string.Concat(name.Where(char.IsAsciiLetterOrDigit));
        if (compact is "utf8" or "utf8sig" or "utf8mb4")
            return "utf-8";
        var parts = FamilyAndNumber().Match(compact).Groups;
        var number = parts["number"].Value;
        return parts["family"].Value switch
        {
            "utf" => $"utf-{number}",
            "latin" => $"latin{number}",
            "iso8859" => $"iso-8859-{number}",
            "cp" or "windows" when number is ['1', '2', '5', _] => $"windows-{number}",
            _ => name,
        };
    }

    [GeneratedRegex(@"\A(?<family>utf|latin|iso8859|cp|windows)(?<number>[0-9]{1,4}(?:le|be)?)\z")]
    private static partial Regex FamilyAndNumber();
}
