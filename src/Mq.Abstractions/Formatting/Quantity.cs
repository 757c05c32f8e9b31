using System.Globalization;
using System.Text.RegularExpressions;

namespace Mq.Formatting;

/// <summary>A number with a unit after it, such as <c>1.5 MiB</c> or <c>30s</c>.</summary>
internal static partial class Quantity
{
    /// <summary>Splits the text. The digits are few enough that no unit's factor can overflow a decimal.</summary>
    public static bool TrySplit(string? text, out decimal number, out string unit)
    {
        var match = Shape().Match(text ?? "");
        number = match.Success ? decimal.Parse(match.Groups[1].ValueSpan, CultureInfo.InvariantCulture) : 0;
        unit = match.Groups[2].Value;
        return match.Success;
    }

    [GeneratedRegex(@"^\s*([0-9]{1,16}(?:\.[0-9]{1,9})?)\s*([A-Za-z]*)\s*$")]
    private static partial Regex Shape();
}
