using System.Text.Json.Serialization;

namespace Mq.Client.Wire;

/// <summary>Which messages to cancel.</summary>
[JsonUnmappedMemberHandling(JsonUnmappedMemberHandling.Disallow)]
internal sealed class CancelRequest : IRequest
{
    public static int MaxBytes => 1 << 20;

    public static string Example => """{"ids":["an id"]}""";

    [JsonRequired]
    public BoundedList<string> Ids { get; set; } = [];
}

internal sealed record CancelAnswer(int Cancelled);
