using System.Collections.ObjectModel;
using System.Text;
using System.Text.Json.Serialization;
using System.Text.Unicode;

namespace Mq.Client.Wire;

/// <summary>What was published, wherever JSON carries it.</summary>
internal abstract class MessageContent
{
    [JsonPropertyName("body")]
    [JsonConverter(typeof(TextBodyConverter))]
    public byte[]? BodyUtf8 { get; set; }

    [JsonIgnore]
    public string? Body => BodyUtf8 is null ? null : Encoding.UTF8.GetString(BodyUtf8);

    /// <summary>In place of <see cref="Body"/> when that is not UTF-8.</summary>
    [JsonConverter(typeof(Base64BodyConverter))]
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
        if (BodyUtf8 is null == BodyBase64 is null)
            throw new MqException(MqError.Invalid, "A message needs either body or bodyBase64.");
        var headers = Headers ?? ReadOnlyDictionary<string, string>.Empty;
        var message = new Message(BodyUtf8 ?? BodyBase64);
        // Most messages are a bare body, and a batch should not copy each of them once more.
        return Headers is null && Key is null && Dedupe is null && Priority == 0 && Delay is null
            ? message
            : message with
            {
                Headers = headers,
                Key = Key,
                DedupeKey = Dedupe,
                Priority = Priority,
                Delay = Parameters.Duration("delay", Delay) ?? default,
            };
    }

    protected static T With<T>(Message message, T content)
        where T : MessageContent
    {
        if (Utf8.IsValid(message.Body.Span))
            content.BodyUtf8 = message.Body.ToArray();
        else
            content.BodyBase64 = message.Body.ToArray();
        content.Headers = message.Headers.Count > 0 ? message.Headers : null;
        (content.Key, content.Dedupe, content.Priority) = (message.Key, message.DedupeKey, message.Priority);
        content.Delay = message.Delay == TimeSpan.Zero ? null : Parameters.Text(message.Delay);
        return content;
    }
}
