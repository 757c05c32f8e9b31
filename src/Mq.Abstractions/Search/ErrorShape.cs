using System.Text.RegularExpressions;
using Mq.Formatting;

namespace Mq;

/// <summary>What errors have in common if they differ only in a number or an id.</summary>
internal static partial class ErrorShape
{
    private const string Placeholder = "#";

    // A shape must fit a URL, even where each character takes nine there.
    private const int MaxLength = 500;

    /// <summary>The error with a placeholder for each such part, as in "card # has expired".</summary>
    public static string Of(string error)
    {
        var withPlaceholders = NumberOrId().Replace(error, Placeholder);
        var shape = JoinedPlaceholders().Replace(withPlaceholders, Placeholder);
        return Phrases.Cut(shape, MaxLength, mark: "");
    }

    // Only ASCII letters join a number, since some scripts put no spaces between words.
    [GeneratedRegex(
        """
            (?<![0-9A-Za-z_])
            (?: [0-9A-Fa-f]{8} (?:-[0-9A-Fa-f]{4}){3} -[0-9A-Fa-f]{12}                   # a UUID
              | (?>[0-9A-Za-z_.+-]{1,64}) @ (?>[0-9A-Za-z-]+) (?:\.(?>[0-9A-Za-z-]+))+   # an e-mail address
              | (?>[A-Za-z_]*) [0-9] [0-9A-Za-z_]*                                       # a word with a digit
              | [a-z]{2,5} _ (?=[a-z]*[A-Z]) [A-Za-z]{12,} (?![0-9A-Za-z_])              # such as cus_NffrFeUfNVtX
              | (?:[a-f]{8,}|[A-F]{8,}) (?![0-9A-Za-z_])                                 # hexadecimal with no digit
            )
            """,
        RegexOptions.IgnorePatternWhitespace
    )]
    private static partial Regex NumberOrId();

    // A sign, a fraction, a date or an address is part of one value.
    [GeneratedRegex("(?:(?<![0-9A-Za-z_#])-)?#(?:[-+.,:/]?#)*")]
    private static partial Regex JoinedPlaceholders();
}
