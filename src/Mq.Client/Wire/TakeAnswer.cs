using System.Text.Json.Serialization;
using Mq.Formatting;

namespace Mq.Client.Wire;

/// <summary>The deliveries of a take or a peek. They are converted one by one as they are written.</summary>
/// <param name="Deliveries">In the order in which they should start.</param>
/// <param name="ExpiresIn">How long the leases have left, for a worker whose clock may differ from the host's.</param>
internal sealed record TakeAnswer(IEnumerable<TakenDelivery> Deliveries, string? ExpiresIn = null)
{
    public static TakeAnswer Of(IReadOnlyList<PulledDelivery> deliveries)
    {
        var answer = new TakeAnswer(deliveries.Select(TakenDelivery.Of));
        if (deliveries.Min(delivery => delivery.Expires) is not { } expires)
            return answer;
        var milliseconds = (long)Math.Max(0, (expires - DateTimeOffset.UtcNow).TotalMilliseconds);
        return answer with { ExpiresIn = Parameters.Format(TimeSpan.FromMilliseconds(milliseconds)) };
    }
}

internal sealed class TakenDelivery : MessageContent
{
    [JsonPropertyOrder(-1)]
    public required string Id { get; init; }

    public int Attempt { get; init; }

    public bool Redelivered { get; init; }

    public required IReadOnlyDictionary<string, string> Results { get; init; }

    public string? Lease { get; init; }

    /// <summary>When the lease expires.</summary>
    public DateTime? Expires { get; init; }

    public string? MessageExpires
    {
        get => Expiry;
        set => Expiry = value;
    }

    public string? Traceparent { get; init; }

    public string? Tracestate { get; init; }

    public static TakenDelivery Of(PulledDelivery delivery)
    {
        var trace = delivery.Message.TraceContext;
        var taken = new TakenDelivery
        {
            Id = delivery.Id.ToString(),
            Attempt = delivery.Attempt,
            Redelivered = delivery.Redelivered,
            Results = delivery.Results,
            Lease = delivery.Lease.Length == 0 ? null : delivery.Lease,
            Expires = delivery.Expires?.UtcDateTime,
            Traceparent = TraceText.Parent(trace),
            Tracestate = trace.TraceState,
        };
        return CopyInto(delivery.Message, taken);
    }

    public PulledDelivery ToDelivery()
    {
        var message = ToMessage();
        if (Traceparent is not null)
            message = message with { TraceContext = TraceText.Read($"{Traceparent} {Tracestate}") };
        return new PulledDelivery(Parameters.Id(Id), message, Attempt, Redelivered, Results, Lease ?? "", Expires);
    }
}
