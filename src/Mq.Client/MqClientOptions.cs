using System.Text.Json;
using Mq.Client;

namespace Mq;

/// <summary>Where a client finds its host, the types of its queues, and the consumers that it works for.</summary>
public sealed class MqClientOptions
{
    // A host remembers a batch for an hour, and a repeat must come well within that.
    private static readonly TimeSpan MaxRetryTimeout = TimeSpan.FromMinutes(30);
    private static readonly TimeSpan MaxShutdownTimeout = TimeSpan.FromDays(1);

    private readonly List<ClientQueueOptions> _queues = [];
    private readonly List<Middleware> _middleware = [];

    /// <summary>The host's address, with the prefix of <c>MapMq</c> if there is one.</summary>
    public string? Url { get; set; }

    /// <summary>The bearer token, if the host asks for one.</summary>
    public string? Token { get; set; }

    /// <summary>
    /// How the bodies and results of all queues are written as JSON and read. The default is camel case. For
    /// source-generated JSON, add your context to its <see cref="JsonSerializerOptions.TypeInfoResolverChain"/>.
    /// </summary>
    public JsonSerializerOptions Json { get; set; } = new(JsonSerializerDefaults.Web);

    /// <summary>
    /// How long a call keeps trying while the host is unreachable or restarting. The default is 30 seconds, and the
    /// most is 30 minutes. A worker keeps trying for ever.
    /// </summary>
    public TimeSpan RetryTimeout { get; set; } = TimeSpan.FromSeconds(30);

    /// <summary>
    /// How long a worker's stop waits for running handlers before it cancels them, and how long disposing waits for
    /// pending publishes. The default is 20 seconds.
    /// </summary>
    public TimeSpan ShutdownTimeout { get; set; } = TimeSpan.FromSeconds(20);

    /// <summary>
    /// The most memory that one queue's pending publishes may hold. Beyond it, a publish is refused with
    /// <see cref="MqError.Full"/>. The default is 128 MiB.
    /// </summary>
    public long MaxPendingBytes { get; set; } = 128 << 20;

    internal IEnumerable<string> QueueNames => _queues.Select(queue => queue.Name);

    /// <summary>
    /// Declares a queue of the host, or adds to the one of that name. A queue that needs no types, consumers or
    /// injection can be used without this.
    /// </summary>
    public MqClientOptions Queue(string name, Action<ClientQueueOptions>? configure = null)
    {
        var queue = _queues.Find(declared => declared.Name == name);
        if (queue is null)
        {
            queue = new ClientQueueOptions(Require.Name("queue", name));
            _queues.Add(queue);
        }
        configure?.Invoke(queue);
        return this;
    }

    /// <summary>
    /// Adds middleware around the handlers of all queues. It calls its second argument to go on. What is added first is
    /// the outermost.
    /// </summary>
    public MqClientOptions Use(Func<Delivery, Func<Task>, Task> middleware)
    {
        _middleware.Add(middleware.Invoke);
        return this;
    }

    /// <summary>Adds middleware that is a class, which is made in each attempt's dependency injection scope.</summary>
    public MqClientOptions Use<TMiddleware>()
        where TMiddleware : class, IConsumerMiddleware => Use(MiddlewareChain.OfClass<TMiddleware>().Invoke);

    /// <exception cref="MqException">The first fault found.</exception>
    internal ClientSettings Build()
    {
        Require.That(Json is not null, "The client's Json cannot be null.");
        Require.That(
            RetryTimeout >= TimeSpan.Zero && RetryTimeout <= MaxRetryTimeout,
            "The client's RetryTimeout must be from 0 to 30 minutes."
        );
        Require.That(
            ShutdownTimeout >= TimeSpan.Zero && ShutdownTimeout <= MaxShutdownTimeout,
            "The client's ShutdownTimeout must be from 0 to 1 day."
        );
        Require.That(MaxPendingBytes > 0, "The client's MaxPendingBytes must be more than 0.");
        var json = new JsonSerializerOptions(Json);
        return new ClientSettings
        {
            Url = ParseUrl(),
            Token = ParseToken(),
            Json = json,
            RetryTimeout = RetryTimeout,
            ShutdownTimeout = ShutdownTimeout,
            MaxPendingBytes = MaxPendingBytes,
            Serializers = _queues.ToDictionary(queue => queue.Name, queue => queue.BuildSerializer(json)),
            Workers = [.. _queues.SelectMany(queue => queue.BuildWorkers(_middleware))],
        };
    }

    /// <summary>The error does not quote the text, which may hold a password.</summary>
    private Uri ParseUrl()
    {
        Require.That(
            !string.IsNullOrWhiteSpace(Url),
            "The client has no Url. Set it in code or, with AddMqClient, as MqClient:Url in the configuration."
        );
        var isUrl = Uri.TryCreate(Url.Trim().TrimEnd('/') + "/", UriKind.Absolute, out var url);
        Require.That(
            isUrl && url is { Scheme: "http" or "https", UserInfo: "", Query: "", Fragment: "" },
            "The client's Url must be like https://shop.example/mq, with no user name, query or fragment."
        );
        return url!;
    }

    /// <summary>A token that was read from a file often ends in a line break.</summary>
    private string? ParseToken()
    {
        var token = Token?.Trim();
        if (string.IsNullOrEmpty(token))
            return null;
        Require.That(token.All(c => c is >= ' ' and <= '~'), "The client's Token must be printable ASCII.");
        return token;
    }
}
