using System.Runtime.Serialization;
using System.Text.Json;
using System.Text.Json.Serialization;
using Akka.Actor;
using Akka.Serialization;

namespace Mq.Cluster.Wire;

/// <summary>
/// Writes JSON, under manifests that carry a version and name no CLR type. It creates only the types listed here.
/// </summary>
internal sealed class NodeSerializer(ExtendedActorSystem system) : SerializerWithStringManifest(system)
{
    private static readonly Dictionary<string, Type> Types = new()
    {
        ["locate/1"] = typeof(Locate),
        ["located/1"] = typeof(Located),
        ["request/1"] = typeof(Request),
        ["reply/1"] = typeof(Reply),
        ["fetch/1"] = typeof(FetchChunk),
        ["abandon/1"] = typeof(Abandon),
        ["still-waiting/1"] = typeof(StillWaiting),
        ["lost/1"] = typeof(Lost),
    };

    private static readonly Dictionary<Type, string> Manifests = Types.ToDictionary(
        entry => entry.Value,
        entry => entry.Key
    );

    public static JsonSerializerOptions Json { get; } =
        new()
        {
            PropertyNamingPolicy = JsonNamingPolicy.CamelCase,
            DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
            IgnoreReadOnlyProperties = true,
            Converters = { new JsonStringEnumConverter(JsonNamingPolicy.CamelCase), new MessageConverter() },
        };

    public override int Identifier => 0x4D72;

    public override string Manifest(object o) => Manifests[o.GetType()];

    public override byte[] ToBinary(object obj) => JsonSerializer.SerializeToUtf8Bytes(obj, Json);

    public override object FromBinary(byte[] bytes, string manifest)
    {
        var type = Types.GetValueOrDefault(manifest);
        var message = type is null ? null : JsonSerializer.Deserialize(bytes, type, Json);
        // Remoting drops a message on this exception, where any other would end the connection.
        return message ?? throw new SerializationException($"This version of Mq has no message '{manifest}'.");
    }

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
