using System.Collections.ObjectModel;
using System.Text;
using System.Text.Json.Serialization;
using System.Text.Unicode;

namespace Mq.Client.Wire;

/// <summary>The fields of a published message, in every request and answer that carries one.</summary>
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

    public string? At { get; set; }

    public string? Group { get; set; }

    /// <summary>A duration or a time. Each kind names this field itself, since a lease has an expiry too.</summary>
    protected string? Expiry { get; set; }

    public Message ToMessage()
    {
        var hasText = BodyUtf8 is not null;
        var hasBase64 = BodyBase64 is not null;
        if (hasText == hasBase64)
            throw new MqException(MqError.Invalid, "A message needs either body or bodyBase64.");
        var message = Message.Owning(BodyUtf8 ?? BodyBase64!);

        // Most messages are a bare body, and a batch should not copy each of them once more.
        var isBareBody = Headers is null && Priority == 0 && (Key ?? Dedupe ?? Group ?? Delay ?? At ?? Expiry) is null;
        if (isBareBody)
            return message;
        message = message with
        {
            Headers = Headers ?? ReadOnlyDictionary<string, string>.Empty,
            Key = Key,
            DedupeKey = Dedupe,
            Group = Group,
            Priority = Priority,
            Delay = Parameters.Duration("delay", Delay) ?? TimeSpan.Zero,
        };
        return MessageTimes.Apply(message, At, Expiry);
    }

    /// <summary>Copies <paramref name="message"/> into <paramref name="content"/>, and returns that.</summary>
    protected static T CopyInto<T>(Message message, T content)
        where T : MessageContent
    {
        if (Utf8.IsValid(message.Body.Span))
            content.BodyUtf8 = message.Body.ToArray();
        else
            content.BodyBase64 = message.Body.ToArray();
        content.Headers = message.Headers.Count > 0 ? message.Headers : null;
        content.Key = message.Key;
        content.Dedupe = message.DedupeKey;
        content.Priority = message.Priority;
        content.Delay = message.Delay == TimeSpan.Zero ? null : Parameters.Format(message.Delay);
        content.At = MessageTimes.AtOf(message);
        content.Expiry = MessageTimes.ExpiresOf(message);
        content.Group = message.Group;
        return content;
    }
}
