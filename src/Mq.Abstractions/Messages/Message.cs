using System.Collections.ObjectModel;
using System.Diagnostics;
using System.Text;
using System.Text.Json;
using Mq.Formatting;

namespace Mq;

/// <summary>What a producer publishes: a body, and optionally headers and hints about order.</summary>
public sealed record Message
{
    private readonly byte[] _body;
    private readonly Extras _extras = Extras.None;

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
        get => _extras.Headers;
        init => _extras = value.Count + Headers.Count == 0 ? _extras : _extras with { Headers = CopyOf(value) };
    }

    /// <summary>Messages with one key go through each consumer one at a time, in acceptance order.</summary>
    public string? Key
    {
        get => _extras.Key;
        init => _extras = value == Key ? _extras : _extras with { Key = value };
    }

    /// <summary>A repeat of this, with the same <see cref="Key"/>, within the queue's window stores nothing.</summary>
    public string? DedupeKey
    {
        get => _extras.DedupeKey;
        init => _extras = value == DedupeKey ? _extras : _extras with { DedupeKey = value };
    }

    /// <summary>0 to 9; 9 starts first.</summary>
    public int Priority
    {
        get => _extras.Priority;
        init => _extras = value == Priority ? _extras : _extras with { Priority = value };
    }

    /// <summary>How long after acceptance the first consumer may start.</summary>
    public TimeSpan Delay
    {
        get => _extras.Delay;
        init => _extras = value == Delay ? _extras : _extras with { Delay = value };
    }

    /// <summary>The trace that the message belongs to, if any. A publish sets it to the current activity, if there is one.</summary>
    public ActivityContext TraceContext
    {
        get => TraceText.Read(Trace);
        init => Trace = TraceText.Of(value);
    }

    /// <summary>That, as it is stored.</summary>
    internal string? Trace
    {
        get => _extras.Trace;
        init => _extras = value == Trace ? _extras : _extras with { Trace = value };
    }

    /// <summary>Creates a message whose body is <paramref name="value"/> as JSON, by default in camel case.</summary>
    public static Message FromJson<T>(T value, JsonSerializerOptions? options = null) =>
        new(JsonSerializer.SerializeToUtf8Bytes(value, options ?? JsonSerializerOptions.Web));

    /// <summary>The body as text, as bytes, or for any other type from JSON, by default in camel case.</summary>
    /// <exception cref="DeliveryException">It is not a <typeparamref name="T"/>. In a handler, this fails for good.</exception>
    public T Read<T>(JsonSerializerOptions? options = null) =>
        Bodies.Read<T>(this, options ?? JsonSerializerOptions.Web);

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

    /// <summary>Most messages have only a body, and share one of these: a backlog is held in memory.</summary>
    private sealed record Extras(
        IReadOnlyDictionary<string, string> Headers,
        string? Key = null,
        string? DedupeKey = null,
        int Priority = 0,
        TimeSpan Delay = default,
        string? Trace = null
    )
    {
        public static Extras None { get; } = new(ReadOnlyDictionary<string, string>.Empty);
    }
}
