using System.Collections.ObjectModel;
using System.Diagnostics;
using System.Text;
using System.Text.Json;
using Mq.Telemetry;

namespace Mq;

/// <summary>What a producer publishes: a body, and optionally headers and hints about order.</summary>
public sealed record Message
{
    private readonly byte[] _body;

    /// <summary>Creates a message from a copy of <paramref name="body"/>.</summary>
    public Message(ReadOnlySpan<byte> body) => _body = body.ToArray();

    /// <summary>Creates a message whose body is <paramref name="text"/> in UTF-8.</summary>
    public Message(string text) => _body = Encoding.UTF8.GetBytes(text);

    /// <summary>The body. A queue refuses an empty one.</summary>
    public ReadOnlyMemory<byte> Body => _body;

    /// <summary>The body read as UTF-8.</summary>
    public string Text => Encoding.UTF8.GetString(_body);

    /// <summary>Headers, copied when set. Names ignore case.</summary>
    public IReadOnlyDictionary<string, string> Headers
    {
        get;
        init => field = CopyOf(value);
    } = ReadOnlyDictionary<string, string>.Empty;

    /// <summary>Messages with one key go through each consumer one at a time, in acceptance order.</summary>
    public string? Key { get; init; }

    /// <summary>A repeat of this, with the same <see cref="Key"/>, within the queue's window stores nothing.</summary>
    public string? DedupeKey { get; init; }

    /// <summary>0 to 9; 9 starts first.</summary>
    public int Priority { get; init; }

    /// <summary>How long after acceptance the first consumer may start.</summary>
    public TimeSpan Delay { get; init; }

    /// <summary>The trace that the message belongs to, if any. A publish sets it to the current activity, if there is one.</summary>
    public ActivityContext TraceContext
    {
        get => TraceText.Read(Trace);
        init => Trace = TraceText.Of(value);
    }

    /// <summary>That, as it is stored.</summary>
    internal string? Trace { get; init; }

    /// <summary>Creates a message whose body is <paramref name="value"/> as JSON, by default in camel case.</summary>
    public static Message FromJson<T>(T value, JsonSerializerOptions? options = null) =>
        new(JsonSerializer.SerializeToUtf8Bytes(value, options ?? JsonSerializerOptions.Web));

    /// <summary>The body as text, as bytes, or for any other type from JSON, by default in camel case.</summary>
    /// <exception cref="DeliveryException">It is not a <typeparamref name="T"/>. In a handler, this fails for good.</exception>
    public T Read<T>(JsonSerializerOptions? options = null) => Bodies.Read<T>(this, options ?? JsonSerializerOptions.Web);

    private static ReadOnlyDictionary<string, string> CopyOf(IReadOnlyDictionary<string, string> headers)
    {
        var copy = new Dictionary<string, string>(headers.Count, StringComparer.OrdinalIgnoreCase);
        foreach (var (name, value) in headers)
        {
            if (!copy.TryAdd(name, value))
                throw new MqException(MqError.Invalid, $"The header '{name}' is given twice; names ignore case.");
        }
        return copy.AsReadOnly();
    }
}
