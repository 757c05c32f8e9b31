using System.Text.Json;
using System.Text.Unicode;

namespace Mq;

/// <summary>Between values and bodies: a message, text or bytes go as they are, and anything else as JSON.</summary>
internal static class Bodies
{
    public static Message ToMessage<T>(T body) =>
        body switch
        {
            null => throw new MqException(MqError.Invalid, "A message cannot be null."),
            Message message => message,
            string text => new Message(text),
            byte[] bytes => new Message(bytes),
            ReadOnlyMemory<byte> bytes => new Message(bytes.Span),
            Memory<byte> bytes => new Message(bytes.Span),
            _ => Message.FromJson(body),
        };

    /// <exception cref="DeliveryException">The body is not a <typeparamref name="T"/>, and no retry would make it one.</exception>
    public static T Read<T>(Message message, JsonSerializerOptions options)
    {
        if (typeof(T) == typeof(Message))
            return (T)(object)message;
        if (typeof(T) == typeof(string))
            return Utf8.IsValid(message.Body.Span)
                ? (T)(object)message.Text
                : throw new DeliveryException("The body is not UTF-8 text.") { Permanent = true };
        if (typeof(T) == typeof(byte[]))
            return (T)(object)message.Body.ToArray();
        if (typeof(T) == typeof(ReadOnlyMemory<byte>))
            return (T)(object)message.Body;
        try
        {
            return JsonSerializer.Deserialize<T>(WithoutMark(message.Body.Span), options)
                ?? throw new JsonException("It is null.");
        }
        catch (Exception e)
        {
            throw new DeliveryException($"The body cannot be read as {typeof(T).Name}: {e.Message}", e)
            {
                Permanent = true,
            };
        }
    }

    public static ReadOnlySpan<byte> WithoutMark(ReadOnlySpan<byte> body) =>
        body.StartsWith("\uFEFF"u8) ? body[3..] : body;
}
