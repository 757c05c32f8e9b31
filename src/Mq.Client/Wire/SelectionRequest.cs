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

    /// <summary>Selects these ids, or all if <paramref name="ids"/> is null.</summary>
    public static SelectionRequest Of(IEnumerable<string>? ids) =>
        ids is null ? new SelectionRequest { All = true } : new SelectionRequest { Ids = [.. ids] };

    /// <summary>Returns the selected ids, or null for all.</summary>
    public List<MessageId>? ParseIds()
    {
        if (All && Ids is null)
            return null;
        if (All || Ids is null)
            throw new MqException(MqError.Invalid, $"Give either {Example}.");
        return [.. Ids.Select(Parameters.Id)];
    }
}

/// <summary>How a redrive went. It has <c>refused</c> and <c>reason</c> only if a dead letter was refused.</summary>
internal sealed record RedriveAnswer(int Redriven, int Remaining, int? Refused = null, string? Reason = null)
{
    public static RedriveAnswer Of(RedriveResult result) =>
        new(result.Redriven, result.Remaining, result.Refused > 0 ? result.Refused : null, result.Reason);

    public RedriveResult ToResult() => new(Redriven, Remaining) { Refused = Refused ?? 0, Reason = Reason };
}

internal sealed record PurgeAnswer(int Purged);
