using System.Text.Json.Serialization;

namespace Mq.Client.Wire;

/// <summary>A pull or signal consumer. It has no field that could run a command, write a file or call a URL.</summary>
[JsonUnmappedMemberHandling(JsonUnmappedMemberHandling.Disallow)]
internal sealed class ConsumerRequest : IRequest
{
    public static int MaxBytes => 64 << 10;

    public static string Example =>
        """{"type":"pull","after":["validate"],"lease":"30s"}; only pull and signal consumers can be set over HTTP""";

    public string? Type { get; set; }

    public BoundedList<string>? After { get; set; }

    public BoundedList<string>? Formerly { get; set; }

    public string? RunOn { get; set; }

    public FilterRequest? Filter { get; set; }

    public RetryRequest? Retry { get; set; }

    public BreakerRequest? Breaker { get; set; }

    public int? Concurrency { get; set; }

    public int? GroupConcurrency { get; set; }

    public string? Delay { get; set; }

    /// <summary>Of the wait for a signal.</summary>
    public string? Timeout { get; set; }

    public string? Lease { get; set; }

    public string? Rate { get; set; }

    public string? Order { get; set; }
}

[JsonUnmappedMemberHandling(JsonUnmappedMemberHandling.Disallow)]
internal sealed record FilterRequest(
    string? StartsWith,
    string? Contains,
    string? Regex,
    [property: JsonConverter(typeof(HeadersConverter))] IReadOnlyDictionary<string, string>? Headers,
    string? Json,
    bool IgnoreCase
);

[JsonUnmappedMemberHandling(JsonUnmappedMemberHandling.Disallow)]
internal sealed record RetryRequest(int? Attempts, string? Backoff, string? MaxBackoff);

[JsonUnmappedMemberHandling(JsonUnmappedMemberHandling.Disallow)]
internal sealed record BreakerRequest(int? Failures, string? MaxPause, bool? OnlyOutages);
