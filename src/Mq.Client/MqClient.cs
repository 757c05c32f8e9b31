using System.Collections.Concurrent;
using Mq.Client;
using Mq.Client.Http;

namespace Mq;

/// <summary>
/// The queues of an Mq host, or of an application that calls <c>MapMq</c>, over HTTP. Make one and share it between
/// threads: it gathers concurrent publishes into batches.
/// </summary>
public sealed class MqClient : IMessageQueues, IAsyncDisposable, IDisposable
{
    private readonly ConcurrentDictionary<string, RemoteQueue> _queues = [];
    private readonly ApiConnection _connection;
    private readonly HttpClient? _ownHttp;

    /// <summary>Creates a client. It connects when it is first used.</summary>
    /// <param name="url">The host's address, with the prefix of <c>MapMq</c> if there is one.</param>
    /// <param name="token">The bearer token, if the host asks for one.</param>
    /// <exception cref="MqException">The address or the token is not valid.</exception>
    public MqClient(string url, string? token = null)
        : this(new MqClientOptions { Url = url, Token = token }) { }

    /// <summary>Creates a client. It connects when it is first used.</summary>
    /// <param name="options">They are read now, so later changes have no effect.</param>
    /// <param name="http">
    /// Sends the requests, and stays yours to dispose. Give it an infinite timeout, and let it follow no redirect.
    /// </param>
    /// <exception cref="MqException">An option is not valid.</exception>
    public MqClient(MqClientOptions options, HttpClient? http = null)
        : this(options.Build(), http) { }

    internal MqClient(ClientSettings settings, HttpClient? http)
    {
        Settings = settings;
        if (http is null)
        {
            _ownHttp = new HttpClient(ApiConnection.CreateHandler(settings.Url)) { Timeout = Timeout.InfiniteTimeSpan };
            http = _ownHttp;
        }
        _connection = new ApiConnection(settings.Url, settings.Token, http, settings.RetryTimeout);
    }

    internal ClientSettings Settings { get; }

    /// <inheritdoc />
    public IMessageQueue this[string name] => QueueOf(name);

    /// <summary>
    /// Refuses further publishes, and waits for the pending ones for up to
    /// <see cref="MqClientOptions.ShutdownTimeout"/>.
    /// </summary>
    public async ValueTask DisposeAsync()
    {
        var drained = Task.WhenAll(_queues.Values.Select(queue => queue.DrainAsync()));
        await drained.WaitAsync(Settings.ShutdownTimeout).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        _connection.Dispose();
        _ownHttp?.Dispose();
    }

    /// <inheritdoc cref="DisposeAsync"/>
    public void Dispose() => DisposeAsync().AsTask().GetAwaiter().GetResult();

    internal RemoteQueue QueueOf(string name) =>
        _queues.GetOrAdd(Require.Name("queue", name), static (name, client) => client.CreateQueue(name), this);

    private RemoteQueue CreateQueue(string name)
    {
        var serializer = Settings.Serializers.GetValueOrDefault(name) ?? new MessageSerializer(Settings.Json);
        return new RemoteQueue(_connection, name, serializer, Settings.MaxPendingBytes);
    }
}
