using System.Text.Json;
using System.Text.Json.Serialization;
using Mq.Formatting;

namespace Mq.Client.Wire;

/// <summary>The deliveries of a take or a peek.</summary>
/// <param name="Deliveries">In the order in which they should start.</param>
/// <param name="ExpiresIn">How long the leases have left, for a worker whose clock may differ from the host's.</param>
internal sealed record TakeAnswer(IEnumerable<TakenDelivery> Deliveries, string? ExpiresIn = null);

// With `required` or `init`, the serializer would gather the fields as a constructor's arguments, at twice the cost.
internal sealed class TakenDelivery : MessageContent
{
    [JsonPropertyOrder(-1)]
    [JsonRequired]
    public string Id { get; set; } = "";

    public int Attempt { get; set; }

    public bool Redelivered { get; set; }

    [JsonRequired]
    public IReadOnlyDictionary<string, string> Results { get; set; } = null!;

    public string? Lease { get; set; }

    /// <summary>When the lease expires.</summary>
    public DateTime? Expires { get; set; }

    public string? MessageExpires
    {
        get => Expiry;
        set => Expiry = value;
    }

    public string? Traceparent { get; set; }

    public string? Tracestate { get; set; }

    /// <summary>Writes the JSON of one of these straight from a delivery.</summary>
    public static void Write(Utf8JsonWriter json, PulledDelivery delivery)
    {
        Span<char> id = stackalloc char[MessageId.MaxLength];
        json.WriteStartObject();
        json.WriteString("id"u8, id[..delivery.Id.Format(id)]);
        json.WriteNumber("attempt"u8, delivery.Attempt);
        json.WriteBoolean("redelivered"u8, delivery.Redelivered);
        MessageWriter.WritePairs(json, "results"u8, delivery.Results);
        if (delivery.Lease.Length > 0)
            json.WriteString("lease"u8, delivery.Lease);
        if (delivery.Expires is { } expires)
            json.WriteString("expires"u8, expires.UtcDateTime);
        MessageWriter.WriteFields(json, delivery.Message, expiryName: "messageExpires"u8);
        json.WriteEndObject();
    }

    public PulledDelivery ToDelivery()
    {
        var message = ToMessage();
        if (Traceparent is not null)
            message = message with { TraceContext = TraceText.Read($"{Traceparent} {Tracestate}") };
        return new PulledDelivery(Parameters.Id(Id), message, Attempt, Redelivered, Results, Lease ?? "", Expires);
    }
}
