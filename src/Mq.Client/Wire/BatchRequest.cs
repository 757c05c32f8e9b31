using System.Diagnostics;
using System.Text.Json.Serialization;

namespace Mq.Client.Wire;

/// <summary>Messages to publish in order, all or none.</summary>
[JsonUnmappedMemberHandling(JsonUnmappedMemberHandling.Disallow)]
internal sealed class BatchRequest : IRequest
{
    /// <summary>Room for the largest batch in base64.</summary>
    public static int MaxBytes => 96 << 20;

    public static string Example => """{"messages":[{"body":"hello","key":"a","priority":0}]}""";

    [JsonRequired]
    public BoundedList<BatchMessage> Messages { get; set; } = [];

    /// <summary>Together with <see cref="Sequence"/>, it makes the batch safe to repeat.</summary>
    public string? Producer { get; set; }

    public long? Sequence { get; set; }

    public CheckpointRequest? Checkpoint { get; set; }

    public BatchSequence? ToSequence()
    {
        if (Producer is null && Sequence is null)
            return null;
        if (Producer is null || Sequence is null)
            throw new MqException(MqError.Invalid, "Give both producer and sequence, or neither.");
        return new BatchSequence(Producer, Sequence.Value);
    }
}

[JsonUnmappedMemberHandling(JsonUnmappedMemberHandling.Disallow)]
internal sealed class BatchMessage : MessageContent
{
    public string? Expires
    {
        get => Expiry;
        set => Expiry = value;
    }

    public string? Traceparent { get; set; }

    public string? Tracestate { get; set; }

    public static BatchMessage Of(Message message) => CopyInto(message, new BatchMessage());

    /// <summary>A message with no valid trace of its own gets the request's.</summary>
    public Message ToMessage(ActivityContext requestTrace)
    {
        var hasOwn = ActivityContext.TryParse(Traceparent, Tracestate, isRemote: true, out var own);
        var trace = hasOwn ? own : requestTrace;
        return trace == default ? ToMessage() : ToMessage() with { TraceContext = trace };
    }
}

[JsonUnmappedMemberHandling(JsonUnmappedMemberHandling.Disallow)]
internal sealed class CheckpointRequest
{
    [JsonRequired]
    public string Name { get; set; } = "";

    [JsonRequired]
    public string Value { get; set; } = "";

    public string? Expected { get; set; }

    public Checkpoint ToCheckpoint() => new(Name, Value) { Expected = Expected };
}
