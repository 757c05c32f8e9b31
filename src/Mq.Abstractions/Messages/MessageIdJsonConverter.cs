using System.Text.Json;
using System.Text.Json.Serialization;

namespace Mq;

/// <summary>Writes an id as its text in JSON. It is public so that source-generated options can use it.</summary>
public sealed class MessageIdJsonConverter : JsonConverter<MessageId>
{
    /// <inheritdoc />
    public override MessageId Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options)
    {
        var isText = reader.TokenType is JsonTokenType.String or JsonTokenType.PropertyName;
        if (isText && MessageId.TryParse(reader.GetString(), out var id))
            return id;
        throw new JsonException("A message id must be the text that a publish returned.");
    }

    /// <inheritdoc />
    public override void Write(Utf8JsonWriter writer, MessageId value, JsonSerializerOptions options) =>
        writer.WriteStringValue(value.ToString());

    /// <inheritdoc />
    public override MessageId ReadAsPropertyName(
        ref Utf8JsonReader reader,
        Type typeToConvert,
        JsonSerializerOptions options
    ) => Read(ref reader, typeToConvert, options);

    /// <inheritdoc />
    public override void WriteAsPropertyName(Utf8JsonWriter writer, MessageId value, JsonSerializerOptions options) =>
        writer.WritePropertyName(value.ToString());
}
