using System.Diagnostics;
using Tag = System.Collections.Generic.KeyValuePair<string, object?>;

namespace Mq.Telemetry;

/// <summary>
/// Sending to one queue, or processing by one consumer. It holds the name of its spans, and the tags that all its spans
/// and measurements have.
/// </summary>
internal sealed class Operation
{
    private readonly string _spanName;
    private readonly ActivityKind _kind;
    private readonly Tag[] _tags;

    private Operation(string name, ActivityKind kind, string queue, params Tag[] extraTags)
    {
        _spanName = $"{name} {queue}";
        _kind = kind;
        _tags =
        [
            new(TagNames.System, "mq"),
            new(TagNames.OperationName, name),
            new(TagNames.OperationType, name),
            new(TagNames.Queue, queue),
            .. extraTags,
        ];
    }

    public static Operation Send(string queue) => new("send", ActivityKind.Producer, queue);

    public static Operation Process(string queue, string consumer) =>
        new("process", ActivityKind.Consumer, queue, new Tag(TagNames.Consumer, consumer));

    /// <summary>Names an error's type. There are few distinct values, as the conventions ask.</summary>
    public static string ErrorType(Exception error) =>
        error is MqException refusal ? refusal.Error.ToString() : error.GetType().FullName!;

    public static void MarkFailed(Activity? span, string errorType, string description)
    {
        span?.SetStatus(ActivityStatusCode.Error, description);
        span?.SetTag(TagNames.ErrorType, errorType);
    }

    public Tag[] Tags(string? errorType) => errorType is null ? _tags : [.. _tags, new(TagNames.ErrorType, errorType)];

    public Activity? StartSpan(ActivityContext parent = default, DateTimeOffset startTime = default) =>
        Instruments.Source.StartActivity(_spanName, _kind, parent, _tags, startTime: startTime);
}
