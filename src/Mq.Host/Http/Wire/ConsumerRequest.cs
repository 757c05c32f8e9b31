using System.Text.Json.Serialization;

namespace Mq.Host.Http.Wire;

/// <summary>Pull consumers that are added together.</summary>
[JsonUnmappedMemberHandling(JsonUnmappedMemberHandling.Disallow)]
internal sealed class GraphRequest : IRequest
{
    public static int MaxBytes => 1 << 20;

    public static string Example => """{"consumers":{"first":{},"second":{"after":["first"]}}}""";

    [JsonRequired]
    public Dictionary<string, ConsumerRequest?> Consumers { get; set; } = [];
}

/// <summary>A pull consumer. It has no field that could run a command, write a file or call a URL.</summary>
[JsonUnmappedMemberHandling(JsonUnmappedMemberHandling.Disallow)]
internal sealed class ConsumerRequest : IRequest
{
    public static int MaxBytes => 64 << 10;

    public static string Example => """{"type":"pull","after":["validate"],"lease":"30s"}; only pull consumers can be set over HTTP""";

    public string? Type { get; set; }

    public BoundedList<string>? After { get; set; }

    public string? RunOn { get; set; }

    public FilterRequest? Filter { get; set; }

    public RetryRequest? Retry { get; set; }

    public int? Concurrency { get; set; }

    public string? Lease { get; set; }

    public string? Rate { get; set; }

    public string? Order { get; set; }

    public void Configure(ConsumerOptions consumer)
    {
        if (Type is not (null or "pull"))
            throw Parameters.Invalid("type", Type, "pull (other consumers are declared in the configuration)");
        if (Order is not (null or "strict"))
            throw Parameters.Invalid("order", Order, "strict, or left out");
        consumer.After([.. After ?? []]).RunOn(RunOn switch
        {
            null or "success" => Mq.RunOn.Success,
            "failure" => Mq.RunOn.Failure,
            "any" => Mq.RunOn.Any,
            _ => throw Parameters.Invalid("runOn", RunOn, "success, failure or any"),
        });
        if (Filter is { } f)
            consumer.Filter(new() { StartsWith = f.StartsWith, Contains = f.Contains, Regex = f.Regex, Headers = f.Headers, Json = f.Json, IgnoreCase = f.IgnoreCase });
        if (Retry is { } retry)
            consumer.Retry(retry.Attempts, Parameters.Duration("backoff", retry.Backoff), Parameters.Duration("maxBackoff", retry.MaxBackoff));
        if (Concurrency is { } limit)
            consumer.Concurrency(limit);
        if (Parameters.Duration("lease", Lease) is { } lease)
            consumer.Lease(lease);
        if (Rate is not null)
        {
            if (!Values.Rate.TryRead(new TextNode(0, Rate), out var rate))
                throw Parameters.Invalid("rate", Rate, Values.Rate.Expected);
            consumer.Rate(rate.Count, rate.Period);
        }
        if (Order is not null)
            consumer.StrictOrder();
    }
}

[JsonUnmappedMemberHandling(JsonUnmappedMemberHandling.Disallow)]
internal sealed record FilterRequest(
    string? StartsWith,
    string? Contains,
    string? Regex,
    [property: JsonConverter(typeof(HeadersConverter))] IReadOnlyDictionary<string, string>? Headers,
    string? Json,
    bool IgnoreCase);

[JsonUnmappedMemberHandling(JsonUnmappedMemberHandling.Disallow)]
internal sealed record RetryRequest(int? Attempts, string? Backoff, string? MaxBackoff);
