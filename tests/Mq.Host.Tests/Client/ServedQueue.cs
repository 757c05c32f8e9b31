using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Mq.Host.Tests.AspNetCore.Embedded;

namespace Mq.Host.Tests.Client;

/// <summary>
/// An application on Kestrel that serves the queue <c>q</c>, with the pull consumer <c>work</c>, and clients of it
/// whose requests pass a <see cref="FaultyNetwork"/>.
/// </summary>
internal sealed class ServedQueue : IAsyncDisposable
{
    private readonly TempFolder _folder = new();
    private readonly HttpClient _http;
    private WebApplication? _web;
    private string _origin = "http://127.0.0.1:0";

    private ServedQueue() => _http = new HttpClient(Network) { Timeout = Timeout.InfiniteTimeSpan };

    public FaultyNetwork Network { get; } = new();

    public string Url => $"{_origin}/mq";

    public MessageQueue Embedded => _web!.Services.GetRequiredService<MessageQueues>()["q"];

    /// <summary>The queue through a client with the default options.</summary>
    public IMessageQueue Remote => field ??= Connect()["q"];

    public static async Task<ServedQueue> StartAsync(
        Action<QueueOptions>? queue = null,
        Action<ConsumerOptions>? work = null
    )
    {
        var served = new ServedQueue();
        await served.RestartAsync(queue, work);
        return served;
    }

    /// <summary>Starts the application again, on the same store and port.</summary>
    public async Task RestartAsync(Action<QueueOptions>? queue = null, Action<ConsumerOptions>? work = null)
    {
        await StopAsync();
        var builder = TestApp.CreateBuilder();
        builder.WebHost.UseUrls(_origin);
        builder.Services.AddLogging();
        builder.Services.AddMq(mq =>
        {
            mq.Store = MqStore.Sqlite(_folder["data"]);
            mq.Queue("q", options => options.PullConsumer("work", work));
            mq.Queue("q", queue ?? (_ => { }));
        });
        _web = builder.Build();
        _web.MapMq("/mq");
        await _web.StartAsync();
        _origin = _web.Urls.First();
    }

    public async Task StopAsync()
    {
        if (_web is null)
            return;
        await _web.StopAsync();
        await _web.DisposeAsync();
        _web = null;
    }

    public MqClient Connect(Action<MqClientOptions>? configure = null)
    {
        var options = new MqClientOptions { Url = Url };
        configure?.Invoke(options);
        return new MqClient(options, _http);
    }

    /// <summary>The bodies that were ever accepted, in each partition's order.</summary>
    public async Task<List<string>> StoredAsync() =>
        await Embedded
            .ReadAuditAsync()
            .Where(entry => entry.Event == "accepted")
            .Select(entry => entry.Content!.Text)
            .ToListAsync();

    public Task UntilStatusAsync(string what, Func<QueueStatus, bool> condition) =>
        Patiently.UntilAsync(what, async () => condition(await Embedded.GetStatusAsync()));

    /// <summary>Waits until the message has ended, and reports on it.</summary>
    public async Task<MessageReport> EndOfAsync(MessageId id)
    {
        MessageReport? report = null;
        await Patiently.UntilAsync("the message has ended", async () =>
        {
            report = await Embedded.GetMessageAsync(id);
            return report is { State: not MessageState.Pending };
        });
        return report!;
    }

    public async ValueTask DisposeAsync()
    {
        await StopAsync();
        _http.Dispose();
        _folder.Dispose();
    }
}
