namespace Mq.Rules;

/// <summary>Makes one filter of two, since a consumer stores only one.</summary>
internal static class FilterMerge
{
    /// <summary>A filter that matches what both match, or null if their conditions do not fit into one.</summary>
    public static MessageFilter? Of(MessageFilter first, MessageFilter second)
    {
        var headers = HeadersOf(first).Union(HeadersOf(second)).ToList();
        var fit =
            first.IgnoreCase == second.IgnoreCase
            && Agree(first.StartsWith, second.StartsWith)
            && Agree(first.Contains, second.Contains)
            && Agree(first.Regex, second.Regex)
            && Agree(first.Json, second.Json)
            && headers.DistinctBy(header => header.Key, StringComparer.OrdinalIgnoreCase).Count() == headers.Count;
        if (!fit)
            return null;
        return first with
        {
            StartsWith = first.StartsWith ?? second.StartsWith,
            Contains = first.Contains ?? second.Contains,
            Regex = first.Regex ?? second.Regex,
            Json = first.Json ?? second.Json,
            Headers = headers.Count > 0 ? headers.ToDictionary() : null,
        };
    }

    private static bool Agree(string? first, string? second) => first is null || second is null || first == second;

    private static IEnumerable<KeyValuePair<string, string>> HeadersOf(MessageFilter filter) =>
        filter.Headers?.AsEnumerable() ?? [];
}
