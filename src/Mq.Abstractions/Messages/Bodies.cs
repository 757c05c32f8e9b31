using System.Reflection;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.Json.Serialization.Metadata;
using System.Text.Unicode;

namespace Mq;

/// <summary>
/// Converts between values and message bodies. A message, text or bytes go as they are, and anything else as JSON.
/// </summary>
internal static class Bodies
{
    private static readonly HashSet<Type> UntypedViews =
    [
        typeof(Message),
        typeof(string),
        typeof(byte[]),
        typeof(ReadOnlyMemory<byte>),
        typeof(JsonElement),
        typeof(JsonDocument),
        typeof(JsonNode),
        typeof(JsonObject),
    ];

    private static ReadOnlySpan<byte> ByteOrderMark => "\uFEFF"u8;

    /// <summary>Whether a message of any type can be read as a <paramref name="type"/>.</summary>
    public static bool IsUntyped(Type type) => UntypedViews.Contains(type);

    /// <summary>Returns null for a value that must be written as JSON.</summary>
    public static Message? AsRawMessage<T>(T body) =>
        body switch
        {
            null => throw new MqException(MqError.Invalid, "A message cannot be null."),
            Message message => message,
            string text => new Message(text),
            byte[] bytes => new Message(bytes),
            ReadOnlyMemory<byte> bytes => new Message(bytes.Span),
            Memory<byte> bytes => new Message(bytes.Span),
            _ => null,
        };

    /// <summary>Writes all of the value, even if it is held as an interface or a base class.</summary>
    public static byte[] WriteJson(object? value, Type heldAs, JsonSerializerOptions options)
    {
        var actual = value?.GetType() ?? heldAs;
        var writtenAs = actual != heldAs && WouldLoseMembers(heldAs, actual, options) ? actual : heldAs;
        var json = JsonSerializer.SerializeToUtf8Bytes(value, writtenAs, options);
        if (json.AsSpan().SequenceEqual("{}"u8) && !options.IncludeFields && HasOnlyFields(actual))
        {
            throw new MqException(
                MqError.Invalid,
                $"{actual.Name} would be stored as {{}}, since JSON leaves its fields out. "
                    + "Use properties, or set IncludeFields."
            );
        }
        return json;
    }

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
        return (T)ReadJson(message.Body.Span, typeof(T), options, "The body");
    }

    /// <summary>The error begins with <paramref name="subject"/>.</summary>
    public static object ReadJson(ReadOnlySpan<byte> json, Type type, JsonSerializerOptions options, string subject)
    {
        try
        {
            var value = JsonSerializer.Deserialize(WithoutByteOrderMark(json), type, options);
            return value ?? throw new JsonException("It is null.");
        }
        catch (Exception error)
        {
            var problem = $"{subject} cannot be read as {type.Name}: {error.Message}";
            throw new DeliveryException(problem, error) { Permanent = true };
        }
    }

    public static ReadOnlySpan<byte> WithoutByteOrderMark(ReadOnlySpan<byte> body) =>
        body.StartsWith(ByteOrderMark) ? body[ByteOrderMark.Length..] : body;

    private static bool WouldLoseMembers(Type declared, Type actual, JsonSerializerOptions options)
    {
        options.MakeReadOnly(populateMissingResolver: true);
        if (!options.TryGetTypeInfo(declared, out var contract))
            return true;

        // A collection, a converter or a type with discriminators already writes what its author wants.
        if (contract.Kind != JsonTypeInfoKind.Object || contract.PolymorphismOptions is not null)
            return false;

        // Source-generated options may not know the actual type. That is an error only if the declared one is abstract.
        return declared.IsAbstract || options.TryGetTypeInfo(actual, out _);
    }

    private static bool HasOnlyFields(Type type)
    {
        const BindingFlags PublicData = BindingFlags.Public | BindingFlags.Instance;
        return type.GetFields(PublicData).Length > 0 && type.GetProperties(PublicData).Length == 0;
    }

    private static string ReadText(Message message)
    {
        if (!Utf8.IsValid(message.Body.Span))
            throw new DeliveryException("The body is not UTF-8 text.") { Permanent = true };
        return message.Text;
    }
}
