using System.Globalization;
using System.Text.Json;

namespace Mq.Client.Wire;

/// <summary>A search's filters as text, as a URL's query and the command line have them.</summary>
internal static class SearchParameters
{
    private const char HeaderSeparator = ':';

    public static string[] StateWords { get; } = WordsOf<MessageState>();

    public static string[] DeliveryWords { get; } = WordsOf<DeliveryCondition>();

    public static MessageState? State(string? text) => ParseWord<MessageState>("state", text);

    public static DeliveryCondition? Delivery(string? text) => ParseWord<DeliveryCondition>("delivery", text);

    /// <summary>Reads headers that are given as <c>name:value</c>. Returns null if there are none.</summary>
    public static Dictionary<string, string>? Headers(string[]? texts)
    {
        if (texts is null or [])
            return null;
        var headers = new Dictionary<string, string>(StringComparer.OrdinalIgnoreCase);
        foreach (var text in texts)
        {
            var parts = text.Split(HeaderSeparator, count: 2, StringSplitOptions.TrimEntries);
            if (parts is not [{ Length: > 0 } name, var value] || !headers.TryAdd(name, value))
                throw Parameters.Invalid("header", text, "name:value, with each name once");
        }
        return headers;
    }

    /// <summary>Adds a search and its page to a route.</summary>
    public static ApiRoute WithSearch(this ApiRoute route, MessageQuery query, PageOptions page)
    {
        foreach (var (name, value) in query.Headers ?? new Dictionary<string, string>())
        {
            Require.That(
                !name.Contains(HeaderSeparator),
                $"Over HTTP, header '{name}' cannot be searched: it has a colon."
            );
            route = route.With("header", $"{name}{HeaderSeparator}{value}");
        }
        return route
            .With("state", query.State is { } state ? WordOf(state) : null)
            .With("consumer", query.Consumer)
            .With("delivery", query.Delivery is { } delivery ? WordOf(delivery) : null)
            // A whole error may be too long for a URL.
            .With("error", query.Error is null ? null : ErrorShape.Of(query.Error))
            .With("key", query.Key)
            .With("group", query.Group)
            .With("contains", query.Contains)
            .With("since", query.Since?.UtcDateTime.ToString("O", CultureInfo.InvariantCulture))
            .With("until", query.Until?.UtcDateTime.ToString("O", CultureInfo.InvariantCulture))
            .With("max", page.Max.ToString(CultureInfo.InvariantCulture))
            .With("after", page.After)
            .WithTimeout(page.Timeout);
    }

    private static T? ParseWord<T>(string name, string? text)
        where T : struct, Enum
    {
        if (text is null)
            return null;
        var words = WordsOf<T>();
        var index = Array.IndexOf(words, Parameters.Word(text));
        if (index < 0)
            throw Parameters.Invalid(name, text, $"{string.Join(", ", words[..^1])} or {words[^1]}");
        return Enum.GetValues<T>()[index];
    }

    private static string[] WordsOf<T>()
        where T : struct, Enum => Array.ConvertAll(Enum.GetValues<T>(), value => WordOf(value));

    private static string WordOf(Enum value) => JsonNamingPolicy.KebabCaseLower.ConvertName(value.ToString());
}
