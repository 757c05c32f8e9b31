using System.Text.Json;
using System.Text.Json.Serialization;
using Mq.Client.Wire;

namespace Mq.Host.Consumers.Webhooks;

/// <summary>The body of a webhook with <c>format = json</c>.</summary>
internal sealed class WebhookEnvelope : MessageContent
{
    private static readonly EnvelopeJson Json = new(WireJson.Configure(new JsonSerializerOptions()));

    [JsonPropertyOrder(-1)]
    public required string Id { get; init; }

    public string? Expires => Expiry;

    public required string Queue { get; init; }

    public required string Consumer { get; init; }

    public int Attempt { get; init; }

    public bool Redelivered { get; init; }

    public required IReadOnlyDictionary<string, string> Results { get; init; }

    public static byte[] Serialize(string queue, Delivery delivery)
    {
        var envelope = new WebhookEnvelope
        {
            Id = delivery.Id.ToString(),
            Queue = queue,
            Consumer = delivery.Consumer,
            Attempt = delivery.Attempt,
            Redelivered = delivery.Redelivered,
            Results = delivery.Results,
        };
        envelope = CopyInto(delivery.Message, envelope);
        // The headers are written even when there are none, so that a receiver need not test for them.
        envelope.Headers = delivery.Message.Headers;
        return JsonSerializer.SerializeToUtf8Bytes(envelope, Json.WebhookEnvelope);
    }
}

[JsonSourceGenerationOptions(GenerationMode = JsonSourceGenerationMode.Metadata)]
[JsonSerializable(typeof(WebhookEnvelope))]
internal sealed partial class EnvelopeJson : JsonSerializerContext;
