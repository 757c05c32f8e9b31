using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Unicode;

namespace Mq.Client.Wire;

/// <summary>Writes the fields of a <see cref="MessageContent"/> straight from a message, with no copy of it.</summary>
internal static class MessageWriter
{
    public static JsonWriterOptions Options { get; } =
        new() { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping, SkipValidation = true };

    /// <param name="json">It is inside the object.</param>
    /// <param name="message">Whose fields to write.</param>
    /// <param name="expiryName">What this object calls the message's expiry.</param>
    /// <param name="allowsText">Otherwise even a body of text goes in base64.</param>
    public static void WriteFields(
        Utf8JsonWriter json,
        Message message,
        ReadOnlySpan<byte> expiryName,
        bool allowsText = true
    )
    {
        var body = message.Body.Span;
        if (allowsText && Utf8.IsValid(body))
            json.WriteString("body"u8, body);
        else
            json.WriteBase64String("bodyBase64"u8, body);
        if (message.Headers.Count > 0)
            WritePairs(json, "headers"u8, message.Headers);
        if (message.Key is not null)
            json.WriteString("key"u8, message.Key);
        if (message.DedupeKey is not null)
            json.WriteString("dedupe"u8, message.DedupeKey);
        if (message.Priority != 0)
            json.WriteNumber("priority"u8, message.Priority);
        if (message.Delay != TimeSpan.Zero)
            json.WriteString("delay"u8, Parameters.Format(message.Delay));
        if (MessageTimes.AtOf(message) is { } at)
            json.WriteString("at"u8, at);
        if (MessageTimes.ExpiresOf(message) is { } expires)
            json.WriteString(expiryName, expires);
        if (message.Group is not null)
            json.WriteString("group"u8, message.Group);
        if (message.Trace is not null)
            WriteTrace(json, message.Trace);
    }

    public static void WritePairs(
        Utf8JsonWriter json,
        ReadOnlySpan<byte> name,
        IReadOnlyDictionary<string, string> pairs
    )
    {
        json.WriteStartObject(name);
        foreach (var (key, value) in pairs)
            json.WriteString(key, value);
        json.WriteEndObject();
    }

    private static void WriteTrace(Utf8JsonWriter json, ReadOnlySpan<char> trace)
    {
        var space = trace.IndexOf(' ');
        json.WriteString("traceparent"u8, space < 0 ? trace : trace[..space]);
        if (space >= 0)
            json.WriteString("tracestate"u8, trace[(space + 1)..]);
    }
}
