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
}

[JsonUnmappedMemberHandling(JsonUnmappedMemberHandling.Disallow)]
internal sealed class BatchMessage : MessageContent
{
    public static BatchMessage Of(Message message) => CopyInto(message, new BatchMessage());
}
