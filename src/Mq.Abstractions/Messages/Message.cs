using System.Collections.ObjectModel;
using System.Diagnostics;
using System.Runtime.Serialization;
using System.Text;
using System.Text.Json;
using Mq.Formatting;

namespace Mq;

/// <summary>What a producer publishes: a body, and optionally headers, keys, a group, a priority and times.</summary>
[Serializable]
public sealed record Message : ISerializable
{
    private const string SerializedName = "message";

    private readonly byte[] _body;
    private readonly Extras _extras = Extras.None;

    /// <summary>Creates a message from a copy of <paramref name="body"/>.</summary>
    public Message(ReadOnlySpan<byte> body) => _body = body.ToArray();

    /// <summary>Creates a message whose body is <paramref name="text"/> in UTF-8.</summary>
    public Message(string text) => _body = Encoding.UTF8.GetBytes(text);

    private Message(byte[] ownBody, Extras extras)
    {
        _body = ownBody;
        _extras = extras;
    }

    private Message(SerializationInfo info, StreamingContext context)
        : this(MessageBytes.Read(Convert.FromBase64String(info.GetString(SerializedName)!))) { }

    /// <summary>The body. A queue refuses an empty one.</summary>
    public ReadOnlyMemory<byte> Body => _body;

    /// <summary>The body read as UTF-8.</summary>
    public string Text => Encoding.UTF8.GetString(_body);

    /// <summary>The headers. They are copied when set, and their names ignore case.</summary>
    public IReadOnlyDictionary<string, string> Headers
    {
        get => _extras.Headers;
        init
        {
            if (value.Count > 0 || Headers.Count > 0)
                _extras = _extras with { Headers = CopyOf(value) };
        }
    }

    /// <summary>
    /// The ordering key. Messages with the same key go through each consumer one at a time, in the order in which they
    /// were accepted.
    /// </summary>
    public string? Key
    {
        get => _extras.Key;
        init
        {
            if (value != Key)
                _extras = _extras with { Key = value };
        }
    }

    /// <summary>
    /// The de-duplication key, which makes a publish safe to repeat. Within the queue's de-duplication window, another
    /// message with this value and the same <see cref="Key"/> is not stored.
    /// </summary>
    public string? DedupeKey
    {
        get => _extras.DedupeKey;
        init
        {
            if (value != DedupeKey)
                _extras = _extras with { DedupeKey = value };
        }
    }

    /// <summary>
    /// The group, such as a tenant. Groups take turns at each consumer, and a queue or a consumer can limit each of
    /// them.
    /// </summary>
    public string? Group
    {
        get => _extras.Group;
        init
        {
            if (value != Group)
                _extras = _extras with { Group = value };
        }
    }

    /// <summary>The priority, from 0 to 9. Messages with a higher priority start first.</summary>
    public int Priority
    {
        get => _extras.Priority;
        init
        {
            if (value != Priority)
                _extras = _extras with { Priority = value };
        }
    }

    /// <summary>How long the message waits after it is accepted, before any consumer may start it.</summary>
    public TimeSpan Delay
    {
        get => _extras.Times.Delay;
        init
        {
            if (value != Delay)
                _extras = _extras with { Times = _extras.Times with { Delay = value } };
        }
    }

    /// <summary>
    /// The time before which no consumer may start the message, in place of a <see cref="Delay"/>. A time in the past
    /// means now.
    /// </summary>
    public DateTimeOffset? At
    {
        get => _extras.Times.At;
        init
        {
            if (value != At)
                _extras = _extras with { Times = _extras.Times with { At = value } };
        }
    }

    /// <summary>
    /// How long after its acceptance the message expires. Its deliveries that have not started then fail. If it has no
    /// expiry, it gets that of its queue.
    /// </summary>
    public TimeSpan? ExpiresAfter
    {
        get => _extras.Times.ExpiresAfter;
        init
        {
            if (value != ExpiresAfter)
                _extras = _extras with { Times = _extras.Times with { ExpiresAfter = value } };
        }
    }

    /// <summary>The time at which the message expires, in place of <see cref="ExpiresAfter"/>.</summary>
    public DateTimeOffset? ExpiresAt
    {
        get => _extras.Times.ExpiresAt;
        init
        {
            if (value != ExpiresAt)
                _extras = _extras with { Times = _extras.Times with { ExpiresAt = value } };
        }
    }

    /// <summary>
    /// The trace that the message belongs to, if any. A publish sets it to the current activity, if there is one.
    /// </summary>
    public ActivityContext TraceContext
    {
        get => TraceText.Read(Trace);
        init => Trace = TraceText.Of(value);
    }

    /// <summary><see cref="TraceContext"/> in the form in which it is stored.</summary>
    internal string? Trace
    {
        get => _extras.Trace;
        init
        {
            if (value != Trace)
                _extras = _extras with { Trace = value };
        }
    }

    /// <summary>
    /// The expiry that it got from the queue that stores it, for want of its own. It is kept apart from
    /// <see cref="ExpiresAfter"/>, so that it does not follow the message when a handler forwards that.
    /// </summary>
    internal TimeSpan? QueueExpiry
    {
        get => _extras.Times.QueueExpiry;
        init
        {
            if (value != QueueExpiry)
                _extras = _extras with { Times = _extras.Times with { QueueExpiry = value } };
        }
    }

    /// <summary>Whether it has a delay, a time to start or an expiry.</summary>
    internal bool HasTimes => !ReferenceEquals(_extras.Times, Times.None);

    /// <summary>What chooses its partition. If this is null, any will do.</summary>
    internal string? RoutingKey => Key ?? DedupeKey;

    /// <summary>What it counts against a queue's max-bytes: its body, keys, group and headers.</summary>
    internal int Size
    {
        get
        {
            var size = _body.Length + SizeOf(Key) + SizeOf(DedupeKey) + SizeOf(Group);
            if (Headers.Count > 0)
                size += Headers.Sum(header => SizeOf(header.Key) + SizeOf(header.Value));
            return size;
        }
    }

    /// <summary>Creates a message whose body is <paramref name="value"/> as JSON, by default in camel case.</summary>
    public static Message FromJson<T>(T value, JsonSerializerOptions? options = null) =>
        Owning(Bodies.WriteJson(value, typeof(T), options ?? JsonSerializerOptions.Web));

    /// <summary>
    /// Reads the body as a <typeparamref name="T"/>. Text and bytes are returned as they are. Any other type is read
    /// from JSON, by default in camel case.
    /// </summary>
    /// <exception cref="DeliveryException">
    /// The body is not a <typeparamref name="T"/>. In a handler this is a permanent failure, which is not retried.
    /// </exception>
    public T Read<T>(JsonSerializerOptions? options = null) =>
        Bodies.Read<T>(this, options ?? JsonSerializerOptions.Web);

    /// <summary>A message that differs from this one only in its body.</summary>
    internal Message WithBody(ReadOnlySpan<byte> body) => new(body.ToArray(), _extras);

    /// <summary>Makes no copy of the body, so nobody may change that afterwards.</summary>
    internal static Message Owning(byte[] body) => new(body, Extras.None);

    // This is how Json.NET, Akka's default serializer, writes a message that is inside an application's own type.
    void ISerializable.GetObjectData(SerializationInfo info, StreamingContext context) =>
        info.AddValue(SerializedName, Convert.ToBase64String(MessageBytes.Of(this)));

    private static int SizeOf(string? text) => text is null ? 0 : Encoding.UTF8.GetByteCount(text);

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

    /// <summary>
    /// Everything but the body. A backlog is held in memory, and most messages have only a body, so they share
    /// <see cref="None"/>. That is why the properties above make a copy only when a value changes.
    /// </summary>
    private sealed record Extras(
        IReadOnlyDictionary<string, string> Headers,
        Times Times,
        string? Key = null,
        string? DedupeKey = null,
        int Priority = 0,
        string? Group = null,
        string? Trace = null
    )
    {
        public static Extras None { get; } = new(ReadOnlyDictionary<string, string>.Empty, Times.None);
    }

    /// <summary>These are rarer still, and large.</summary>
    private sealed record Times(
        TimeSpan Delay = default,
        DateTimeOffset? At = null,
        TimeSpan? ExpiresAfter = null,
        DateTimeOffset? ExpiresAt = null,
        TimeSpan? QueueExpiry = null
    )
    {
        public static Times None { get; } = new();
    }
}
