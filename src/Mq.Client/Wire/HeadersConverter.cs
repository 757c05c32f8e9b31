using System.Text.Json;
using System.Text.Json.Serialization;

namespace Mq.Client.Wire;

/// <summary>Reads a message's headers, and refuses the first past the limit, so that the rest is never held.</summary>
internal sealed class HeadersConverter : JsonConverter<IReadOnlyDictionary<string, string>>
{
    public override IReadOnlyDictionary<string, string> Read(
        ref Utf8JsonReader reader,
        Type typeToConvert,
        JsonSerializerOptions options
    )
    {
        if (reader.TokenType != JsonTokenType.StartObject)
            throw new JsonException();
        var headers = new Dictionary<string, string>();
        while (reader.Read() && reader.TokenType == JsonTokenType.PropertyName)
        {
            if (headers.Count == Limits.Headers)
                throw new MqException(MqError.TooLarge, $"A message has at most {Limits.Headers} headers.");
            var name = reader.GetString()!;
            var hasValue = reader.Read();
            if (!hasValue || reader.TokenType != JsonTokenType.String)
                throw new JsonException();
            if (!headers.TryAdd(name, reader.GetString()!))
                throw new JsonException();
        }
        return headers;
    }

    public override void Write(
        Utf8JsonWriter writer,
        IReadOnlyDictionary<string, string> value,
        JsonSerializerOptions options
    )
    {
        writer.WriteStartObject();
        foreach (var (name, text) in value)
            writer.WriteString(name, text);
        writer.WriteEndObject();
    }
}
