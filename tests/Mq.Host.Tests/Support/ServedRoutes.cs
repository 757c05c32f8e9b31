using System.Text;
using System.Text.Json;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.Configuration;
using Mq.Client.Wire;
using Mq.Host.Tests.AspNetCore.Embedded;

namespace Mq.Host.Tests;

/// <summary>Where Mq's routes run.</summary>
public enum Server
{
    Host,
    Application,
}

/// <summary>
/// The same queues in a host and in an application, for what must hold in both. Each has the pull consumer
/// <c>work</c>. The host reads JSON as HOCON, and the application reads it as its settings.
/// </summary>
public sealed class ServedRoutes : IAsyncLifetime, IDisposable
{
    private const string Settings = """
        { "mq": { "queues": {
          "q": { "max-message-size": "2MiB", "consumers": { "work": { "type": "pull" } } },
          "tour": {
            "capacity": "unbounded",
            "schedules": { "yearly": { "cron": "0 2 1 1 *", "time-zone": "Europe/Berlin" } },
            "consumers": { "work": { "type": "pull" } }
          },
          "handoff": { "capacity": 0, "consumers": { "work": { "type": "pull" } } },
          "all": { "keep-headers": ["*"], "consumers": { "work": { "type": "pull" } } },
          "named": {
            "keep-headers": ["Content-Type", "Content-Encoding", "X-Shop-Token", "ce-*"],
            "consumers": { "work": { "type": "pull" } }
          }
        } } }
        """;

    private readonly TempFolder _folder = new();
    private HostProcess _host = null!;
    private WebApplication _application = null!;
    private HttpClient _applicationHttp = null!;

    /// <summary>Its base address is Mq's root, so paths have no slash at their start.</summary>
    internal HttpClient this[Server server] => server == Server.Host ? _host.Http : _applicationHttp;

    public async Task InitializeAsync()
    {
        var starting = HostProcess.StartAsync(Settings);
        var builder = TestApp.CreateBuilder();
        builder.Configuration.AddJsonStream(new MemoryStream(Encoding.UTF8.GetBytes(Settings)));
        builder.Services.AddMq(mq => mq.Store = MqStore.Sqlite(_folder["data"]));
        _application = builder.Build();
        _application.MapMq("/mq");
        await _application.StartAsync();
        _applicationHttp = TestApp.ClientOf($"{_application.Urls.First()}/mq/");
        _host = await starting;
    }

    public async Task DisposeAsync()
    {
        _applicationHttp.Dispose();
        await _application.StopAsync();
        await _application.DisposeAsync();
        await _host.DisposeAsync();
    }

    public void Dispose() => _folder.Dispose();

    /// <summary>Posts to a path below <c>v1/queues/</c>, with headers such as <c>Content-Encoding: br</c>.</summary>
    internal Task<HttpResponseMessage> PostAsync(Server server, string path, byte[] body, params string[] headers)
    {
        var request = new HttpRequestMessage(HttpMethod.Post, $"v1/queues/{path}");
        request.Content = new ByteArrayContent(body);
        foreach (var header in headers.Select(line => line.Split(": ", 2)))
        {
            if (!request.Headers.TryAddWithoutValidation(header[0], header[1]))
                request.Content.Headers.TryAddWithoutValidation(header[0], header[1]);
        }
        return this[server].SendAsync(request);
    }

    /// <summary>Posts a message or a batch of one, and returns the message as it was stored.</summary>
    internal async Task<Message> StoreAsync(Server server, string path, byte[] body, params string[] headers)
    {
        using var response = await PostAsync(server, path, body, headers);
        var text = await response.Content.ReadAsStringAsync();
        Assert.True(response.IsSuccessStatusCode, text);
        var answer = JsonElement.Parse(text);
        var id = answer.TryGetProperty("ids", out var ids) ? ids[0] : answer.At("id");
        var stored = await this[server].GetStringAsync($"v1/queues/{path.Split('/')[0]}/messages/{id}");
        return JsonSerializer.Deserialize(stored, WireJson.Api.MessageAnswer)!.ToMessage();
    }
}

[CollectionDefinition(nameof(ServedRoutes))]
public sealed class ServedRoutesDefinition : ICollectionFixture<ServedRoutes>;
