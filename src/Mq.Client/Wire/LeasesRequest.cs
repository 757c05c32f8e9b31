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
[JsonUnmappedMemberHandling(JsonUnmappedMemberHandling.Skip)]
internal sealed class LeaseItem
{
    [JsonRequired]
    public string Lease { get; set; } = "";

    public string? Result { get; set; }

    public string? Error { get; set; }

    /// <summary>The causes and stack of <see cref="Error"/>.</summary>
    public string? Detail { get; set; }

    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool Permanent { get; set; }

    public string? RetryAfter { get; set; }

    public static LeaseItem Of(string lease) => new() { Lease = lease };

    public static LeaseItem Of(Ack ack) => new() { Lease = ack.Lease, Result = ack.Result };

    /// <summary>It is cut to what the queue would keep of it.</summary>
    public static LeaseItem Of(Nack nack)
    {
        var item = new LeaseItem
        {
            Lease = nack.Lease,
            Error = nack.Error is null ? null : Errors.Shorten(nack.Error),
            Detail = Errors.ShortenDetail(nack.Detail),
            Permanent = nack.Permanent,
        };
        if (nack.RetryAfter is { } retryAfter)
            item.RetryAfter = Parameters.Format(
                TimeSpan.FromTicks(Math.Clamp(retryAfter.Ticks, 0, Limits.Duration.Ticks))
            );
        return item;
    }

    public static LeaseItem Of(Postponement postponement)
    {
        Require.Postponement(postponement.RetryAfter);
        return new LeaseItem { Lease = postponement.Lease, RetryAfter = Parameters.Format(postponement.RetryAfter) };
    }
}

/// <param name="Stale">Leases that were no longer open, and changed nothing.</param>
internal sealed record LeasesAnswer(IReadOnlyList<string> Stale);
