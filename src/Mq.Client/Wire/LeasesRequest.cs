using System.Text.Json.Serialization;

namespace Mq.Client.Wire;

/// <summary>The body of an ack, nack, postpone or renew.</summary>
[JsonUnmappedMemberHandling(JsonUnmappedMemberHandling.Disallow)]
internal sealed class LeasesRequest : IRequest
{
    public static int MaxBytes => 32 << 20;

    public static string Example => """{"items":[{"lease":"from take","result":"optional"}]}""";

    [JsonRequired]
    public BoundedList<LeaseItem> Items { get; set; } = [];
}

/// <summary>
/// One lease to acknowledge, reject, postpone or renew. Other fields are ignored, so a worker may send back the
/// delivery that it took.
/// </summary>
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
