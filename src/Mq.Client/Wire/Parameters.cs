using System.Globalization;
using System.Text.RegularExpressions;
using Mq.Formatting;

namespace Mq.Client.Wire;

/// <summary>
/// Parses the values that a query and the command line share. A null text is a value that was not given.
/// </summary>
internal static partial class Parameters
{
    public const string HeaderPrefix = "Mq-Header-";

    /// <summary>How many messages are listed unless <c>max</c> is given.</summary>
    public const int DefaultPageSize = 100;

    private const string Forever = "forever";
    private const int DefaultTimeoutSeconds = 30;
    private const int MaxQuotedLength = 80;

    /// <summary>One of Mq's own words, which may be written in any case, in lower case.</summary>
    public static string? Word(string? text) => text?.ToLowerInvariant();

    public static TimeSpan? Duration(string name, string? text)
    {
        if (text is null)
            return null;
        if (Durations.TryParse(text, out var duration))
            return duration;
        throw Invalid(name, text, "a duration of up to a hundred years, such as 250ms, 5s or 2h");
    }

    /// <summary>Returns null for a wait that has no end.</summary>
    public static TimeSpan? Timeout(string? text)
    {
        if (Word(text) == Forever)
            return null;
        return Duration("timeout", text) ?? TimeSpan.FromSeconds(DefaultTimeoutSeconds);
    }

    /// <summary>The text that <see cref="Timeout"/> and <see cref="Duration"/> read back.</summary>
    public static string Format(TimeSpan? duration) => duration is null ? Forever : Durations.Format(duration.Value);

    public static int? Number(string name, string? text, int min, int max)
    {
        if (text is null)
            return null;
        var isNumber = int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out var number);
        if (!isNumber || number < min || number > max)
            throw Invalid(name, text, $"a whole number from {min} to {max}");
        return number;
    }

    public static int Priority(string? text) => Number("priority", text, min: 0, max: 9) ?? 0;

    public static int? Max(string? text) => Number("max", text, min: 1, max: Limits.BatchMessages);

    public static bool Flag(string name, string? text) =>
        Word(text) switch
        {
            null or "false" or "0" => false,
            "" or "true" or "1" => true,
            _ => throw Invalid(name, text!, "true or false"),
        };

    public static WaitUntil Wait(string? text) =>
        Word(text) switch
        {
            null or "accepted" => WaitUntil.Accepted,
            "received" => WaitUntil.Received,
            "processed" => WaitUntil.Processed,
            _ => throw Invalid("wait", text!, "accepted, received or processed"),
        };

    /// <summary>Null for the default, which is left out of the query.</summary>
    public static string? Format(WaitUntil wait) =>
        wait switch
        {
            WaitUntil.Received => "received",
            WaitUntil.Processed => "processed",
            _ => null,
        };

    public static DateTimeOffset? Since(string? text) => TimeOrAge("since", text);

    public static DateTimeOffset? Until(string? text) => TimeOrAge("until", text);

    /// <summary>The time, if the text is one that has no zone and is therefore read as UTC.</summary>
    public static DateTimeOffset? TimeWithoutZone(string? text)
    {
        if (text is null || !TryParseTime(text, out var time))
            return null;
        var isDateAlone = !text.Contains(':');
        var canTakeZone = TryParseTime(text + "Z", out _);
        return isDateAlone || canTakeZone ? time : null;
    }

    public static MessageId Id(string text)
    {
        if (MessageId.TryParse(text, out var id))
            return id;
        throw Invalid("An id", text, "one that a publish returned");
    }

    public static MqException Invalid(string name, string text, string expected) =>
        new(MqError.Invalid, $"{name} must be {expected}, not '{Phrases.Cut(text, MaxQuotedLength)}'.");

    /// <summary>Reads an ISO 8601 time, as UTC unless it has an offset.</summary>
    public static bool TryParseTime(string text, out DateTimeOffset time)
    {
        const string Date = "yyyy-MM-dd";
        string[] formats = [Date, Date + "'T'HH:mmK", Date + "'T'HH:mm:ss.FFFFFFFK"];

        // A space after the date is the usual stand-in for T.
        if (text.Length > Date.Length && text[Date.Length] == ' ')
            text = $"{text[..Date.Length]}T{text[(Date.Length + 1)..]}";
        // Any other space is an offset's plus that a query string did not escape.
        text = text.Replace(' ', '+').ToUpperInvariant();
        text = ExcessDigits().Replace(text, "");

        var culture = CultureInfo.InvariantCulture;
        return DateTimeOffset.TryParseExact(text, formats, culture, DateTimeStyles.AssumeUniversal, out time);
    }

    /// <summary>An ISO 8601 time, UTC unless it has an offset, or a duration back from now.</summary>
    private static DateTimeOffset? TimeOrAge(string name, string? text)
    {
        if (text is null)
            return null;
        if (Durations.TryParse(text, out var ago))
            return DateTimeOffset.UtcNow - ago;
        if (TryParseTime(text, out var time))
            return time;
        throw Invalid(name, text, "a time such as 2030-01-31T09:00:00Z, or a duration such as 2h");
    }

    // Go and Java write nanoseconds, and .NET reads seven digits.
    [GeneratedRegex(@"(?<=\.[0-9]{7})[0-9]+")]
    private static partial Regex ExcessDigits();
}
