using System.Text.Json;
using System.Text.Unicode;

namespace Mq;

/// <summary>
/// Converts between values and message bodies. A message, text or bytes go as they are, and anything else as JSON.
/// </summary>
internal static class Bodies
{
    private static ReadOnlySpan<byte> ByteOrderMark => "\uFEFF"u8;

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

    /// <exception cref="DeliveryException">
    /// The body is not a <typeparamref name="T"/>, and no retry would make it one.
    /// </exception>
    public static T Read<T>(Message message, JsonSerializerOptions options)
    {
        if (typeof(T) == typeof(Message))
            return (T)(object)message;
        if (typeof(T) == typeof(string))
            return (T)(object)ReadText(message);
        if (typeof(T) == typeof(byte[]))
            return (T)(object)message.Body.ToArray();
        if (typeof(T) == typeof(ReadOnlyMemory<byte>))
            return (T)(object)message.Body;
        return ReadJson<T>(message, options);
    }

    public static ReadOnlySpan<byte> WithoutByteOrderMark(ReadOnlySpan<byte> body) =>
        body.StartsWith(ByteOrderMark) ? body[ByteOrderMark.Length..] : body;

    private static string ReadText(Message message)
    {
        if (!Utf8.IsValid(message.Body.Span))
            throw new DeliveryException("The body is not UTF-8 text.") { Permanent = true };
        return message.Text;
    }

    private static T ReadJson<T>(Message message, JsonSerializerOptions options)
    {
        try
        {
            var value = JsonSerializer.Deserialize<T>(WithoutByteOrderMark(message.Body.Span), options);
            return value ?? throw new JsonException("It is null.");
        }
        catch (Exception error)
        {
            var problem = $"The body cannot be read as {typeof(T).Name}: {error.Message}";
            throw new DeliveryException(problem, error) { Permanent = true };
        }
    }
}
