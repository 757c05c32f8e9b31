using System.Globalization;
using System.Text.RegularExpressions;

namespace Mq.Formatting;

/// <summary>A number with a unit after it, such as <c>1.5 MiB</c> or <c>30s</c>.</summary>
internal static partial class Quantity
{
    /// <summary>Splits the text into its number and its unit, which may be empty.</summary>
    public static bool TrySplit(string? text, out decimal number, out string unit)
    {
        var match = NumberAndUnit().Match(text ?? "");
        number = match.Success ? decimal.Parse(match.Groups["number"].ValueSpan, CultureInfo.InvariantCulture) : 0;
        unit = match.Groups["unit"].Value;
        return match.Success;
    }

    // The digits are few enough that multiplying by a unit cannot overflow a decimal.
    [GeneratedRegex(@"^\s*(?<number>[0-9]{1,16}(?:\.[0-9]{1,9})?)\s*(?<unit>[A-Za-z]*)\s*$")]
    private static partial Regex NumberAndUnit();
}
