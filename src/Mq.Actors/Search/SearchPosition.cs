using System.Globalization;
using Mq.Formatting;

namespace Mq.Search;

/// <summary>A page's <c>next</c> as text: for each partition, the number below which the search goes on.</summary>
internal static class SearchPosition
{
    private const char Separator = '.';
    private const int MaxQuotedLength = 80;

    public static string Format(IEnumerable<long> ends) =>
        string.Join(Separator, ends.Select(end => end.ToString(CultureInfo.InvariantCulture)));

    /// <summary>With no text, the search is at its beginning.</summary>
    public static long[] Parse(string? text, int partitions)
    {
        if (text is null)
            return [.. Enumerable.Repeat(long.MaxValue, partitions)];
        var parts = text.Split(Separator, count: partitions + 1);
        var ends = new long[partitions];
        var isValid = parts.Length == partitions;
        for (var i = 0; isValid && i < partitions; i++)
            isValid = long.TryParse(parts[i], NumberStyles.None, CultureInfo.InvariantCulture, out ends[i]);
        Require.That(
            isValid,
            $"after must be the next of the same search's page before, not '{Phrases.Cut(text, MaxQuotedLength)}'."
        );
        return ends;
    }
}
