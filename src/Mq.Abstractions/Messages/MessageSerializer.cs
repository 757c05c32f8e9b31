using System.Text;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;
using Mq.Formatting;

namespace Mq;

/// <summary>
/// Converts values to messages and results, and back, with one queue's JSON options and message types. It is immutable.
/// </summary>
public sealed class MessageSerializer
{
    /// <summary>The header that names a message's type, in a queue that declares its types.</summary>
    public const string TypeHeader = "type";

    private const int MaxQuotedLength = 80;

    private readonly OrderedDictionary<string, Type> _types = [];
    private readonly Dictionary<Type, Dictionary<string, string>> _headers = [];

    /// <summary>Creates a serializer that has no types. By default, JSON is in camel case.</summary>
    public MessageSerializer(JsonSerializerOptions? json = null) => Json = json ?? JsonSerializerOptions.Web;

    private MessageSerializer(JsonSerializerOptions json, IEnumerable<KeyValuePair<string, Type>> types)
    {
        Json = json;
        foreach (var (name, type) in types)
        {
            _types.Add(name, type);
            _headers.Add(type, new Dictionary<string, string> { [TypeHeader] = name });
        }
    }

    /// <summary>The names of the declared types.</summary>
    public IReadOnlyList<string> TypeNames => _types.Keys;

    internal static MessageSerializer Default { get; } = new();

    internal JsonSerializerOptions Json { get; }

    internal bool HasTypes => _types.Count > 0;

    /// <summary>Returns a serializer that also knows <typeparamref name="T"/>, under a name that is stored.</summary>
    /// <exception cref="MqException">The name or the type is declared already, or cannot be.</exception>
    public MessageSerializer WithType<T>(string name)
    {
        var type = typeof(T);
        var isValidName = name is { Length: > 0 and <= Limits.KeyLength } && name.All(c => c is > ' ' and <= '~');
        Require.That(
            isValidName,
            $"The name of type {type.Name} must be 1 to {Limits.KeyLength} ASCII characters, with no space."
        );
        if (_types.TryGetValue(name, out var other))
        {
            Require.That(other == type, $"The type name '{name}' is given to both {other.Name} and {type.Name}.");
            return this;
        }
        if (_headers.TryGetValue(type, out var header))
            throw new MqException(
                MqError.Invalid,
                $"The type {type.Name} is named both '{header[TypeHeader]}' and '{name}'."
            );
        Require.That(
            !Bodies.IsUntyped(type),
            $"{type.Name} cannot be a message type. Declare a class or record of your own."
        );
        return new MessageSerializer(Json, [.. _types, new(name, type)]);
    }

    /// <summary>
    /// Makes a message of a value. A <see cref="Message"/>, text or bytes go as they are. Anything else becomes JSON
    /// and, if there are types, gets the name of its own or of its nearest declared base class.
    /// </summary>
    /// <exception cref="MqException">The value is null, or its type is not declared.</exception>
    public Message ToMessage<T>(T body)
    {
        if (Bodies.AsRawMessage(body) is { } raw)
            return raw;
        if (!HasTypes)
            return Message.FromJson(body, Json);
        var declared = NearestDeclared(body!.GetType());
        return Message.Owning(Bodies.WriteJson(body, declared, Json)) with { Headers = _headers[declared] };
    }

    /// <summary>
    /// Reads a body. If the message names a declared type, the value is of that type, of which <typeparamref name="T"/>
    /// may be a base class or an interface.
    /// </summary>
    /// <exception cref="DeliveryException">
    /// The body is not a <typeparamref name="T"/>. In a handler this is a permanent failure, which is not retried.
    /// </exception>
    public T Read<T>(Message message)
    {
        var type = Bodies.IsUntyped(typeof(T)) ? null : TypeOf(message);
        if (type is null)
            return Bodies.Read<T>(message, Json);
        if (!type.IsAssignableTo(typeof(T)))
            throw Permanent(
                $"The message is of type '{message.Headers[TypeHeader]}', which is not a {typeof(T).Name}."
            );
        return (T)Bodies.ReadJson(message.Body.Span, type, Json, "The body");
    }

    /// <summary>Reads a consumer's result. Text is returned as it is, and any other type is read from JSON.</summary>
    /// <exception cref="DeliveryException">The result is not a <typeparamref name="T"/>.</exception>
    public T ReadResult<T>(string result)
    {
        if (result is T text)
            return text;
        return (T)Bodies.ReadJson(Encoding.UTF8.GetBytes(result), typeof(T), Json, "The result");
    }

    internal string? WriteResult<T>(T result) =>
        result switch
        {
            null => null,
            string text => text,
            _ => Encoding.UTF8.GetString(Bodies.WriteJson(result, typeof(T), Json)),
        };

    /// <exception cref="MqException">These options could not read one of the types.</exception>
    internal MessageSerializer WithJson(JsonSerializerOptions json)
    {
        foreach (var type in _types.Values)
            RequireReadable(type, json);
        return new MessageSerializer(json, _types);
    }

    /// <summary>Whether any declared type is a <paramref name="wanted"/>.</summary>
    internal bool Declares(Type wanted) => _types.Values.Any(type => type.IsAssignableTo(wanted));

    /// <summary>A message that names no type is from before the queue had any, and counts as one of each.</summary>
    internal bool IsOfAnyType(Message message, Type[] wanted)
    {
        var type = TypeOf(message);
        return type is null || Array.Exists(wanted, type.IsAssignableTo);
    }

    /// <summary>Refuses a message that every typed consumer would skip, so that it does not complete unseen.</summary>
    internal void RequireDeclaredType(Message message)
    {
        var name = message.Headers.GetValueOrDefault(TypeHeader);
        if (name is not null && _types.ContainsKey(name))
            return;
        var problem = name is null
            ? $"The message names no type. Set its header '{TypeHeader}' (over HTTP, Mq-Header-Type), "
                + "or make it with CreateMessage and keep the headers that this sets."
            : Unknown(name);
        throw new MqException(MqError.Invalid, $"{problem} {ListOfTypes()}");
    }

    private Type? TypeOf(Message message)
    {
        if (!HasTypes || !message.Headers.TryGetValue(TypeHeader, out var name))
            return null;
        return _types.GetValueOrDefault(name) ?? throw Permanent($"{Unknown(name)} {ListOfTypes()}");
    }

    private static void RequireReadable(Type type, JsonSerializerOptions json)
    {
        // Asking makes options read-only, and their owner may not be done with them.
        var copy = new JsonSerializerOptions(json);
        copy.MakeReadOnly(populateMissingResolver: true);
        Require.That(
            copy.TryGetTypeInfo(type, out var contract),
            $"The JSON options do not know the type {type.Name}. "
                + $"Add [JsonSerializable(typeof({type.Name}))] to their context."
        );
        Require.That(
            !type.IsAbstract || contract.Kind != JsonTypeInfoKind.Object || contract.PolymorphismOptions is not null,
            $"{type.Name} is abstract, so no message could be read as one. "
                + "Declare the types that derive from it instead."
        );
    }

    private Type NearestDeclared(Type actual)
    {
        for (var type = actual; type is not null; type = type.BaseType)
        {
            if (_headers.ContainsKey(type))
                return type;
        }
        if (_types.Values.FirstOrDefault(actual.IsAssignableTo) is { } declaredInterface)
            return declaredInterface;
        throw new MqException(
            MqError.Invalid,
            $"The type {actual.Name} is not declared. Declare it with Type<{actual.Name}>(\"name\"). {ListOfTypes()}"
        );
    }

    private string ListOfTypes() => $"The types are: {string.Join(", ", _types.Keys)}.";

    private static string Unknown(string name) => $"The type '{Phrases.Cut(name, MaxQuotedLength)}' is not declared.";

    private static DeliveryException Permanent(string problem) => new(problem) { Permanent = true };
}
