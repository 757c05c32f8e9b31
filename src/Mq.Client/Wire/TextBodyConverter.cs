using System.Text.Json;
using System.Text.Json.Serialization;

namespace Mq.Client.Wire;

/// <summary>Reads a JSON string as UTF-8. As a .NET string, a body would take twice its size.</summary>
internal sealed class TextBodyConverter : JsonConverter<byte[]>
{
    public static byte[] Unescape(ref Utf8JsonReader reader)
    {
        var escapedLength = reader.HasValueSequence ? reader.ValueSequence.Length : reader.ValueSpan.Length;
        var bytes = new byte[escapedLength];
        var length = reader.CopyString(bytes);
        Array.Resize(ref bytes, length);
        return bytes;
    }

    public override byte[] Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
        Unescape(ref reader);

    public override void Write(Utf8JsonWriter writer, byte[] value, JsonSerializerOptions options) =>
        writer.WriteStringValue(value);
}
