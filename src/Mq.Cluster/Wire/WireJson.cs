using System.Text.Json;
using System.Text.Json.Serialization;

namespace Mq.Cluster.Wire;

/// <summary>The JSON of calls, answers and reports. It names no CLR type.</summary>
internal static class WireJson
{
    private static readonly JsonSerializerOptions Options = new()
    {
        PropertyNamingPolicy = JsonNamingPolicy.CamelCase,
        DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
        IgnoreReadOnlyProperties = true,
        Converters = { new JsonStringEnumConverter(JsonNamingPolicy.CamelCase), new MessageConverter() },
    };

    public static byte[] Of(object? value) => JsonSerializer.SerializeToUtf8Bytes(value, Options);

    public static T Read<T>(ReadOnlySpan<byte> json) => JsonSerializer.Deserialize<T>(json, Options)!;

    private sealed class MessageConverter : JsonConverter<Message>
    {
        public override Message Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options)
        {
            var fields = JsonSerializer.Deserialize<Fields>(ref reader, options)!;
            return new Message(fields.Body.Span)
            {
                Headers = fields.Headers,
                Key = fields.Key,
                DedupeKey = fields.DedupeKey,
                Priority = fields.Priority,
                Delay = fields.Delay,
                Trace = fields.Trace,
                Group = fields.Group,
                At = fields.At,
                ExpiresAfter = fields.ExpiresAfter,
                ExpiresAt = fields.ExpiresAt,
            };
        }

        public override void Write(Utf8JsonWriter writer, Message value, JsonSerializerOptions options) =>
            JsonSerializer.Serialize(
                writer,
                new Fields(
                    value.Body,
                    value.Headers,
                    value.Key,
                    value.DedupeKey,
                    value.Priority,
                    value.Delay,
                    value.Trace,
                    value.Group,
                    value.At,
                    value.ExpiresAfter,
                    value.ExpiresAt
                ),
                options
            );

        private sealed record Fields(
            ReadOnlyMemory<byte> Body,
            IReadOnlyDictionary<string, string> Headers,
            string? Key,
            string? DedupeKey,
            int Priority,
            TimeSpan Delay,
            string? Trace,
            string? Group,
            DateTimeOffset? At,
            TimeSpan? ExpiresAfter,
            DateTimeOffset? ExpiresAt
        );
    }
}
