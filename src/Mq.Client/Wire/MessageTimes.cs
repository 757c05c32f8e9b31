using System.Globalization;
using Mq.Formatting;

namespace Mq.Client.Wire;

/// <summary>A message's <c>at</c> and <c>expires</c>, as HTTP and the command line write them.</summary>
internal static class MessageTimes
{
    private const string TimeExample =
        "a time with an offset, such as 2030-01-31T09:00:00Z or 2030-01-31T10:00:00+01:00";

    /// <summary>Returns the message with those of the two that are given.</summary>
    public static Message Apply(Message message, string? at, string? expires)
    {
        if (at is not null)
            message = message with { At = ParseAt(at) };
        if (expires is null)
            return message;
        if (Durations.TryParse(expires, out var duration))
            return message with { ExpiresAfter = duration };
        return message with { ExpiresAt = ParseTime("expires", expires, $"a duration such as 2h, or {TimeExample}") };
    }

    public static string? AtOf(Message message) => Format(message.At);

    /// <summary>A duration or a time, whichever the message was published with.</summary>
    public static string? ExpiresOf(Message message) =>
        message.ExpiresAfter is { } duration ? Durations.Format(duration) : Format(message.ExpiresAt);

    private static DateTimeOffset ParseAt(string text)
    {
        if (Durations.TryParse(text, out _))
            throw new MqException(MqError.Invalid, $"at must be {TimeExample}. To wait for a duration, give a delay.");
        return ParseTime("at", text, TimeExample);
    }

    private static DateTimeOffset ParseTime(string name, string text, string expected)
    {
        if (!Parameters.TryParseTime(text, out var time))
            throw Parameters.Invalid(name, text, expected);
        // A guess at the zone would run or expire the message hours off, and nobody would notice until then.
        if (Parameters.TimeWithoutZone(text) is not null)
        {
            var clock = time.ToString("s", CultureInfo.InvariantCulture);
            throw new MqException(
                MqError.Invalid,
                $"The time in {name} has no offset. Write {clock}Z for UTC, or such as {clock}+01:00 for a local time."
            );
        }
        return time;
    }

    private static string? Format(DateTimeOffset? time) =>
        time?.UtcDateTime.ToString("yyyy-MM-dd'T'HH:mm:ss.FFFFFFF'Z'", CultureInfo.InvariantCulture);
}
