using System.Text.Json.Serialization;

namespace Mq.Client.Wire;

/// <summary>Pull consumers that are added together.</summary>
[JsonUnmappedMemberHandling(JsonUnmappedMemberHandling.Disallow)]
internal sealed class GraphRequest : IRequest
{
    public static int MaxBytes => 1 << 20;

    public static string Example => """{"consumers":{"first":{},"second":{"after":["first"]}}}""";

    [JsonRequired]
    public Dictionary<string, ConsumerRequest?> Consumers { get; set; } = [];
}
