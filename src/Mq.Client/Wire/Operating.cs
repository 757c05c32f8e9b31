using System.Text.Json.Serialization;

namespace Mq.Client.Wire;

/// <summary>Which messages to redrive or purge.</summary>
[JsonUnmappedMemberHandling(JsonUnmappedMemberHandling.Disallow)]
internal sealed class SelectionRequest : IRequest
{
    public static int MaxBytes => 1 << 20;

    public static string Example => """{"ids":["an id"]} or {"all":true}""";

    public BoundedList<string>? Ids { get; set; }

    public bool All { get; set; }

    /// <summary>A purge of all also cancels every unfinished message.</summary>
    public bool Pending { get; set; }

    /// <summary>The ids, or null for all.</summary>
    public List<MessageId>? Chosen() =>
        All == Ids is null
            ? Ids?.Select(Parameters.Id).ToList()
            : throw new MqException(MqError.Invalid, $"Give either {Example}.");
}

/// <summary>Whose backoffs to end.</summary>
[JsonUnmappedMemberHandling(JsonUnmappedMemberHandling.Disallow)]
internal sealed class RetryNowRequest : IRequest
{
    public static int MaxBytes => 1 << 20;

    public static string Example => """{"ids":["an id"]} or {"consumer":"a name"}""";

    public BoundedList<string>? Ids { get; set; }

    public string? Consumer { get; set; }

    [JsonIgnore]
    public bool NamesOneKind => (Ids is null) != (Consumer is null);
}

internal sealed record RetryAnswer(int Retried);

/// <summary>The last two are left out unless a dead letter was refused.</summary>
internal sealed record RedriveAnswer(int Redriven, int Remaining, int? Refused = null, string? Reason = null)
{
    public static RedriveAnswer Of(RedriveResult result) =>
        new(result.Redriven, result.Remaining, result.Refused > 0 ? result.Refused : null, result.Reason);

    public RedriveResult ToResult() => new(Redriven, Remaining) { Refused = Refused ?? 0, Reason = Reason };
}

internal sealed record PurgeAnswer(int Purged);

internal sealed record HealthAnswer(string Status);

/// <summary>An RFC 9457 problem document. Its code tells apart the failures that share a status.</summary>
internal sealed record Problem(string Type, string Title, int Status, string Detail, MqError? Code);
