using System.Text.Json.Serialization;
using Mq.Formatting;

namespace Mq.Client.Wire;

/// <summary>The deliveries are converted one by one as they are written.</summary>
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

    public static TakenDelivery Of(PulledDelivery delivery) =>
        With(
            delivery.Message,
            new TakenDelivery
            {
                Id = delivery.Id.ToString(),
                Attempt = delivery.Attempt,
                Redelivered = delivery.Redelivered,
                Results = delivery.Results,
                Lease = delivery.Lease.Length == 0 ? null : delivery.Lease,
                Expires = delivery.Expires?.UtcDateTime,
                Traceparent = TraceText.Parent(delivery.Message.TraceContext),
            }
        );
}

[JsonUnmappedMemberHandling(JsonUnmappedMemberHandling.Disallow)]
internal sealed class LeasesRequest : IRequest
{
    public static int MaxBytes => 32 << 20;

    public static string Example => """{"items":[{"lease":"from take","result":"optional"}]}""";

    [JsonRequired]
    public BoundedList<LeaseItem> Items { get; set; } = [];
}

/// <summary>One lease to acknowledge, reject, postpone or renew. Other fields are ignored, so a worker may send back the delivery that it took.</summary>
internal sealed class LeaseItem
{
    [JsonRequired]
    public string Lease { get; set; } = "";

    public string? Result { get; set; }

    public string? Error { get; set; }

    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool Permanent { get; set; }

    public string? RetryAfter { get; set; }
}

/// <param name="Stale">Leases that were no longer open, and changed nothing.</param>
internal sealed record LeasesAnswer(IReadOnlyList<string> Stale);
