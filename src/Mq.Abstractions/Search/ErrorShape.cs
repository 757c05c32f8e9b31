using System.Text.RegularExpressions;

namespace Mq;

/// <summary>What errors have in common if they differ only in a number or an id.</summary>
internal static partial class ErrorShape
{
    /// <summary>The error with a placeholder for each such part. The shape of a shape is that same shape.</summary>
    public static string Of(string error) => Number().Replace(error, "#");

    [GeneratedRegex("[0-9]+")]
    private static partial Regex Number();
}
