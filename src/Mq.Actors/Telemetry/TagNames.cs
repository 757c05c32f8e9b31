namespace Mq.Telemetry;

/// <summary>
/// The names of the tags on spans and measurements. All but those that start with <c>mq.</c> come from OpenTelemetry's
/// conventions.
/// </summary>
internal static class TagNames
{
    public const string System = "messaging.system";
    public const string OperationName = "messaging.operation.name";
    public const string OperationType = "messaging.operation.type";
    public const string Queue = "messaging.destination.name";
    public const string Partition = "messaging.destination.partition.id";
    public const string Consumer = "messaging.consumer.group.name";
    public const string MessageId = "messaging.message.id";
    public const string BatchCount = "messaging.batch.message_count";
    public const string ErrorType = "error.type";
    public const string Attempt = "mq.attempt";
    public const string State = "mq.state";
    public const string Kind = "mq.kind";
}
