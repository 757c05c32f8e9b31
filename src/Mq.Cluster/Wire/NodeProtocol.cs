using System.Text.Json;
using System.Text.Json.Serialization;

namespace Mq.Cluster.Wire;

/// <summary>
/// All that nodes say to each other. Nodes of two versions meet during a deploy, so under one manifest of
/// <see cref="NodeSerializer"/> a field may be added, but its JSON may not change.
/// </summary>
internal interface INodeMessage;

/// <summary>Asks where a partition runs. It goes by way of sharding, and so also wakes the partition.</summary>
internal sealed record Locate(string Entity) : INodeMessage;

/// <param name="Path">
/// The path of the partition's actor, with the number that tells it from earlier incarnations.
/// </param>
/// <param name="Problem">Why the partition takes no requests, or null if it does.</param>
internal sealed record Located(string Path, string? Problem) : INodeMessage;

/// <summary>Carries a call, or else says where to fetch a large one.</summary>
internal sealed record Request(
    Guid Id,
    RemoteCall? Call,
    [property: JsonPropertyName("parcel")] ChunkedPayload? Chunked = null
) : INodeMessage;

/// <param name="Answer">The answer, in an array of one, so that a null answer is not taken for none.</param>
/// <param name="Error">Why the request was refused.</param>
/// <param name="Reason">The refusal in words.</param>
/// <param name="Chunked">Where to fetch a large answer.</param>
internal sealed record Reply(
    JsonElement[]? Answer,
    MqError? Error = null,
    string? Reason = null,
    [property: JsonPropertyName("parcel")] ChunkedPayload? Chunked = null
) : INodeMessage
{
    /// <summary>The request was abandoned before it took effect.</summary>
    public static Reply Abandoned { get; } = new(Answer: null);

    public static Reply Refusal(MqError error, string reason) => new(Answer: null, error, reason);
}

/// <summary>So many bytes of JSON, which the actor at that path holds.</summary>
internal sealed record ChunkedPayload(string Path, int Length);

/// <summary>It is answered with the next bytes of a <see cref="ChunkedPayload"/>.</summary>
internal sealed record FetchChunk(int Offset) : INodeMessage;

/// <summary>Cancels a request, unless it has taken effect. It gets its reply either way.</summary>
internal sealed record Abandon(Guid Id) : INodeMessage;

/// <summary>A heartbeat that keeps these requests alive. It is answered with <see cref="Lost"/>.</summary>
internal sealed record StillWaiting(Guid[] Ids) : INodeMessage;

/// <summary>The partition has no such open requests: each was lost on its way, or has had its reply.</summary>
internal sealed record Lost(Guid[] Ids) : INodeMessage;
