using System.Text.Json;

namespace Mq.Cluster.Wire;

/// <summary>All that nodes say to each other. Within a version of <see cref="NodeSerializer"/>, fields may be added but not changed.</summary>
internal interface INodeMessage;

/// <summary>Goes by way of sharding, and so also wakes the partition.</summary>
internal sealed record Locate(string Entity) : INodeMessage;

/// <summary>The path of the partition's actor, with the number that tells it from earlier ones.</summary>
internal sealed record Located(string Path, string? Problem) : INodeMessage;

/// <summary>The call, or else where to fetch it.</summary>
internal sealed record Request(Guid Id, Call? Call, Parcel? Parcel = null) : INodeMessage;

/// <summary>The answer, where to fetch it, or else the refusal; with none, the request was abandoned in time.</summary>
internal sealed record Reply(JsonElement[]? Answer, MqError? Error = null, string? Reason = null, Parcel? Parcel = null)
    : INodeMessage;

/// <summary>So many bytes of JSON, which the actor at that path holds.</summary>
internal sealed record Parcel(string Path, int Length);

/// <summary>Answered with the parcel's next bytes.</summary>
internal sealed record Fetch(int Offset) : INodeMessage;

internal sealed record Abandon(Guid Id) : INodeMessage;

/// <summary>Keeps these requests waiting, and asks whether any was lost on the way there or back.</summary>
internal sealed record StillWaiting(Guid[] Ids) : INodeMessage;

internal sealed record Lost(Guid[] Ids) : INodeMessage;
