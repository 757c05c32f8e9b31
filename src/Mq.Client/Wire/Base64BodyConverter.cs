using System.Buffers;
using System.Buffers.Text;
using System.Text.Json;
using System.Text.Json.Serialization;

namespace Mq.Client.Wire;

/// <summary>Reads base64. The stock converter leaves an array as large as the body in each thread's pool.</summary>
internal sealed class Base64BodyConverter : JsonConverter<byte[]>
{
    public override byte[] Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options)
    {
        if (reader.TokenType != JsonTokenType.String)
            throw new JsonException();
        var isPlain = !reader.ValueIsEscaped && !reader.HasValueSequence;
        var text = isPlain ? reader.ValueSpan : TextBodyConverter.Unescape(ref reader);
        // Four characters hold three bytes.
        var bytes = new byte[text.TrimEnd((byte)'=').Length * 3L / 4];
        var status = Base64.DecodeFromUtf8(text, bytes, out _, out var length);
        if (status != OperationStatus.Done)
            throw new JsonException();
        // Only white space in the text makes it shorter.
        Array.Resize(ref bytes, length);
        return bytes;
    }

    public override void Write(Utf8JsonWriter writer, byte[] value, JsonSerializerOptions options) =>
        writer.WriteBase64StringValue(value);
}
