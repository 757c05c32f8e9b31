using System.Collections.ObjectModel;
using System.Text.Json.Serialization;
using System.Text.Unicode;

namespace Mq.Host.Wire;

/// <summary>What was published, wherever JSON carries it.</summary>
internal abstract class MessageContent
{
    public string? Body { get; set; }

    /// <summary>In place of <see cref="Body"/> when that is not UTF-8.</summary>
    public byte[]? BodyBase64 { get; set; }

    [JsonConverter(typeof(HeadersConverter))]
    public IReadOnlyDictionary<string, string>? Headers { get; set; }

    public string? Key { get; set; }

    public string? Dedupe { get; set; }

    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public int Priority { get; set; }

    public string? Delay { get; set; }

    public Message ToMessage()
    {
        if (Body is null == BodyBase64 is null)
            throw new MqException(MqError.Invalid, "A message needs either body or bodyBase64.");
        var headers = Headers ?? ReadOnlyDictionary<string, string>.Empty;
        var message = Body is null ? new Message(BodyBase64) : new Message(Body);
        // Most messages are a bare body, and a batch should not copy each of them once more.
        return Headers is null && Key is null && Dedupe is null && Priority == 0 && Delay is null
            ? message
            : message with { Headers = headers, Key = Key, DedupeKey = Dedupe, Priority = Priority, Delay = Parameters.Duration("delay", Delay) ?? default };
    }

    protected static T With<T>(Message message, T content)
        where T : MessageContent
    {
        if (Utf8.IsValid(message.Body.Span))
            content.Body = message.Text;
        else
            content.BodyBase64 = message.Body.ToArray();
        content.Headers = message.Headers.Count > 0 ? message.Headers : null;
        (content.Key, content.Dedupe, content.Priority) = (message.Key, message.DedupeKey, message.Priority);
        content.Delay = message.Delay == TimeSpan.Zero ? null : Parameters.Text(message.Delay);
        return content;
    }
}
