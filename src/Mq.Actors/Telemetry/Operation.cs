using System.Diagnostics;
using Tag = System.Collections.Generic.KeyValuePair<string, object?>;

namespace Mq.Telemetry;

/// <summary>Sending to one queue, or processing by one consumer: its span's name, and the attributes of all its measurements.</summary>
internal sealed class Operation
{
    public const string Queue = "messaging.destination.name";
    public const string Consumer = "messaging.consumer.group.name";

    private readonly string _span;
    private readonly ActivityKind _kind;
    private readonly Tag[] _tags;

    private Operation(string name, ActivityKind kind, string queue, params Tag[] more) =>
        (_span, _kind, _tags) = (
            $"{name} {queue}",
            kind,
            [
                new("messaging.system", "mq"),
                new("messaging.operation.name", name),
                new("messaging.operation.type", name),
                new(Queue, queue),
                .. more,
            ]
        );

    public static Operation Send(string queue) => new("send", ActivityKind.Producer, queue);

    public static Operation Process(string queue, string consumer) =>
        new("process", ActivityKind.Consumer, queue, new Tag(Consumer, consumer));

    /// <summary>Few distinct values, as the conventions ask.</summary>
    public static string ErrorType(Exception error) =>
        error is MqException refusal ? refusal.Error.ToString() : error.GetType().FullName!;

    public static void Fail(Activity? span, string errorType, string description) =>
        span?.SetStatus(ActivityStatusCode.Error, description).SetTag("error.type", errorType);

    public Tag[] Tags(string? errorType) => errorType is null ? _tags : [.. _tags, new("error.type", errorType)];

    public Activity? Start(ActivityContext parent = default, DateTimeOffset start = default) =>
        Instruments.Source.StartActivity(_span, _kind, parent, _tags, startTime: start);
}
