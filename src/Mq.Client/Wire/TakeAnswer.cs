using System.Text.Json.Serialization;
using Mq.Formatting;

namespace Mq.Client.Wire;

/// <summary>The deliveries of a take or a peek. They are converted one by one as they are written.</summary>
internal sealed record TakeAnswer(IEnumerable<TakenDelivery> Deliveries)
{
    public static TakeAnswer Of(IReadOnlyList<PulledDelivery> deliveries) => new(deliveries.Select(TakenDelivery.Of));
}

internal sealed class TakenDelivery : MessageContent
{
    [JsonPropertyOrder(-1)]
    public required string Id { get; init; }

    public int Attempt { get; init; }

    public bool Redelivered { get; init; }

    public required IReadOnlyDictionary<string, string> Results { get; init; }

    public string? Lease { get; init; }

    public DateTime? Expires { get; init; }

    public string? Traceparent { get; init; }

    public static TakenDelivery Of(PulledDelivery delivery)
    {
        var taken = new TakenDelivery
        {
            Id = delivery.Id.ToString(),
            Attempt = delivery.Attempt,
            Redelivered = delivery.Redelivered,
            Results = delivery.Results,
            Lease = delivery.Lease.Length == 0 ? null : delivery.Lease,
            Expires = delivery.Expires?.UtcDateTime,
            Traceparent = TraceText.Parent(delivery.Message.TraceContext),
        };
        return CopyInto(delivery.Message, taken);
    }
}
