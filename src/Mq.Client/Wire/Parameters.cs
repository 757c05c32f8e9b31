using System.Globalization;
using Mq.Formatting;

namespace Mq.Client.Wire;

/// <summary>Reads the values that a query and the command line share. A null text is a value that was not given.</summary>
internal static class Parameters
{
    public const string HeaderPrefix = "Mq-Header-";

    private const string Forever = "forever";

    public static TimeSpan? Duration(string name, string? text) =>
        text is null ? null
        : Durations.TryParse(text, out var duration) ? duration
        : throw Invalid(name, text, "a duration of up to a hundred years, such as 250ms, 5s or 2h");

    /// <summary>30 seconds unless given; null is for ever.</summary>
    public static TimeSpan? Timeout(string? text) =>
        text == Forever ? null : Duration("timeout", text) ?? TimeSpan.FromSeconds(30);

    /// <summary>What <see cref="Timeout"/> and <see cref="Duration"/> read back.</summary>
    public static string Text(TimeSpan? duration) => duration is { } given ? Durations.Format(given) : Forever;

    public static int? Number(string name, string? text, int min, int max) =>
        text is null ? null
        : int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out var number)
        && number >= min
        && number <= max
            ? number
        : throw Invalid(name, text, $"a whole number from {min} to {max}");

    public static int Priority(string? text) => Number("priority", text, 0, 9) ?? 0;

    public static int? Max(string? text) => Number("max", text, 1, Limits.BatchMessages);

    public static bool Flag(string name, string? text) =>
        text switch
        {
            null or "false" or "0" => false,
            "" or "true" or "1" => true,
            _ => throw Invalid(name, text, "true or false"),
        };

    public static WaitUntil Wait(string? text) =>
        text switch
        {
            null or "accepted" => WaitUntil.Accepted,
            "received" => WaitUntil.Received,
            "processed" => WaitUntil.Processed,
            _ => throw Invalid("wait", text, "accepted, received or processed"),
        };

    /// <summary>An ISO 8601 time, UTC unless it has an offset, or a duration back from now.</summary>
    public static DateTimeOffset? Since(string? text)
    {
        if (text is null)
            return null;
        if (Durations.TryParse(text, out var ago))
            return DateTimeOffset.UtcNow - ago;
        string[] formats = ["yyyy-MM-dd", "yyyy-MM-dd'T'HH:mmK", "yyyy-MM-dd'T'HH:mm:ss.FFFFFFFK"];
        // A space is either the usual stand-in for T, or an offset's plus that a query string did not escape.
        var iso = text.Length > 10 && text[10] == ' ' ? $"{text[..10]}T{text[11..]}" : text;
        return DateTimeOffset.TryParseExact(
            iso.Replace(' ', '+'),
            formats,
            CultureInfo.InvariantCulture,
            DateTimeStyles.AssumeUniversal,
            out var time
        )
            ? time
            : throw Invalid("since", text, "a time such as 2030-01-31T09:00:00Z, or a duration such as 2h");
    }

    public static MessageId Id(string text) =>
        MessageId.TryParse(text, out var id) ? id : throw Invalid("An id", text, "one that a publish returned");

    public static MqException Invalid(string name, string text, string expected) =>
        new(MqError.Invalid, $"{name} must be {expected}, not '{Phrases.Cut(text, 80)}'.");
}
