using System.Buffers;
using System.Text.Json;

namespace Mq.Client.Wire;

/// <summary>Writes the JSON of a <see cref="BatchRequest"/> straight from its messages, with no copy of each.</summary>
internal static class BatchWriter
{
    // Escaping can make text six times as long. A larger batch goes in base64, so that it always fits a request.
    private const int MaxBytesAsText = 8 << 20;

    public static void Write(
        IBufferWriter<byte> output,
        List<Message> messages,
        Checkpoint? checkpoint,
        BatchSequence? sequence
    )
    {
        var allowsText = messages.Sum(message => (long)message.Body.Length) <= MaxBytesAsText;
        using var json = new Utf8JsonWriter(output, MessageWriter.Options);
        json.WriteStartObject();
        json.WriteStartArray("messages"u8);
        foreach (var message in messages)
        {
            json.WriteStartObject();
            MessageWriter.WriteFields(json, message, expiryName: "expires"u8, allowsText);
            json.WriteEndObject();
        }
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
