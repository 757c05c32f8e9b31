using System.Text.Json.Serialization;

namespace Mq.Client.Wire;

/// <summary>Whose backoffs to end.</summary>
[JsonUnmappedMemberHandling(JsonUnmappedMemberHandling.Disallow)]
internal sealed class RetryNowRequest : IRequest
{
    public static int MaxBytes => 1 << 20;

    public static string Example => """{"ids":["an id"]} or {"consumer":"a name"}""";

    public BoundedList<string>? Ids { get; set; }

    public string? Consumer { get; set; }

    /// <summary>It has either ids or a consumer, and not both.</summary>
    [JsonIgnore]
    public bool IsValid => (Ids is not null && Consumer is null) || (Ids is null && Consumer is not null);
}

internal sealed record RetryAnswer(int Retried);
