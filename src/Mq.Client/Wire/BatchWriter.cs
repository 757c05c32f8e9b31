using System.Buffers;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Unicode;

namespace Mq.Client.Wire;

/// <summary>Writes the JSON of a <see cref="BatchRequest"/> straight from its messages, with no copy of each.</summary>
internal static class BatchWriter
{
    // Escaping can make text six times as long. A larger batch goes in base64, so that it always fits a request.
    private const int MaxBytesAsText = 8 << 20;

    private static readonly JsonWriterOptions Options = new()
    {
        Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
        SkipValidation = true,
    };

    public static void Write(
        IBufferWriter<byte> output,
        List<Message> messages,
        Checkpoint? checkpoint,
        BatchSequence? sequence
    )
    {
        var allowsText = messages.Sum(message => (long)message.Body.Length) <= MaxBytesAsText;
        using var json = new Utf8JsonWriter(output, Options);
        json.WriteStartObject();
        json.WriteStartArray("messages"u8);
        foreach (var message in messages)
            WriteMessage(json, message, allowsText);
        json.WriteEndArray();
        if (sequence is not null)
        {
            json.WriteString("producer"u8, sequence.Producer);
            json.WriteNumber("sequence"u8, sequence.Number);
        }
        if (checkpoint is not null)
            WriteCheckpoint(json, checkpoint);
        json.WriteEndObject();
    }

    private static void WriteMessage(Utf8JsonWriter json, Message message, bool allowsText)
    {
        json.WriteStartObject();
        var body = message.Body.Span;
        if (allowsText && Utf8.IsValid(body))
            json.WriteString("body"u8, body);
        else
            json.WriteBase64String("bodyBase64"u8, body);
        if (message.Headers.Count > 0)
            WriteHeaders(json, message.Headers);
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
            json.WriteString("expires"u8, expires);
        if (message.Group is not null)
            json.WriteString("group"u8, message.Group);
        if (message.Trace is not null)
            WriteTrace(json, message.Trace);
        json.WriteEndObject();
    }

    private static void WriteHeaders(Utf8JsonWriter json, IReadOnlyDictionary<string, string> headers)
    {
        json.WriteStartObject("headers"u8);
        foreach (var (name, value) in headers)
            json.WriteString(name, value);
        json.WriteEndObject();
    }

    private static void WriteTrace(Utf8JsonWriter json, ReadOnlySpan<char> trace)
    {
        var space = trace.IndexOf(' ');
        json.WriteString("traceparent"u8, space < 0 ? trace : trace[..space]);
        if (space >= 0)
            json.WriteString("tracestate"u8, trace[(space + 1)..]);
    }

    private static void WriteCheckpoint(Utf8JsonWriter json, Checkpoint checkpoint)
    {
        json.WriteStartObject("checkpoint"u8);
        json.WriteString("name"u8, checkpoint.Name);
        json.WriteString("value"u8, checkpoint.Value);
        if (checkpoint.Expected is not null)
            json.WriteString("expected"u8, checkpoint.Expected);
        json.WriteEndObject();
    }
}
