using System.Net.Http.Json;
using System.Text.Json;
using Akka.Hosting;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.DataProtection;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.DependencyInjection;

namespace Mq.Host.Tests.AspNetCore.Embedded;

/// <summary>A web application on Kestrel that embeds the queue <c>q</c>, with the pull consumer <c>work</c>.</summary>
internal sealed class TestApp : IAsyncDisposable
{
    /// <summary>The path of the queue's routes, if the application calls <c>MapMq("/mq")</c>.</summary>
    public const string Q = "/mq/v1/queues/q";

    private readonly TempFolder _folder = new();
    private HttpClient? _http;

    /// <summary>Builds the application, and does not start it.</summary>
    public TestApp(Action<WebApplicationBuilder>? build = null, Action<QueueOptions>? queue = null)
    {
        var builder = CreateBuilder();
        // The keys of cookies and tokens stay out of the developer's home folder.
        builder.Services.AddDataProtection().PersistKeysToFileSystem(new DirectoryInfo(_folder["keys"]));
        builder.Services.AddMessageQueues();
        builder.Services.AddAkka("app", akka =>
            akka.ConfigureLoggers(loggers => loggers.ClearLoggers().AddLoggerFactory())
                .WithMessageQueues(options => options.Store = MqStore.Sqlite(_folder["data"]))
                .WithMessageQueue("q", options =>
                {
                    options.PullConsumer("work");
                    queue?.Invoke(options);
                })
        );
        build?.Invoke(builder);
        Web = builder.Build();
    }

    public WebApplication Web { get; }

    public string Url => Web.Urls.First();

    public MessageQueue Queue => Web.Services.GetRequiredService<MessageQueues>()["q"];

    /// <summary>It keeps no cookies and follows no redirects.</summary>
    public HttpClient Http => _http ??= ClientOf(Url);

    /// <summary>A builder that reads no configuration, and listens on a free loopback port.</summary>
    public static WebApplicationBuilder CreateBuilder()
    {
        var builder = WebApplication.CreateEmptyBuilder(new WebApplicationOptions());
        builder.WebHost.UseKestrelCore().UseUrls("http://127.0.0.1:0");
        builder.Services.AddRouting();
        return builder;
    }

    public static HttpClient ClientOf(string url)
    {
        var handler = new SocketsHttpHandler
        {
            UseProxy = false,
            UseCookies = false,
            AllowAutoRedirect = false,
        };
        return new HttpClient(handler) { BaseAddress = new Uri(url), Timeout = MqProcess.Patience };
    }

    public static async Task<TestApp> StartAsync(
        Action<WebApplication> map,
        Action<WebApplicationBuilder>? build = null,
        Action<QueueOptions>? queue = null
    )
    {
        var app = new TestApp(build, queue);
        map(app.Web);
        await app.Web.StartAsync();
        return app;
    }

    /// <summary>Sends a request. Only a POST has a body, which is a short text.</summary>
    public async Task<HttpResponseMessage> SendAsync(string method, string path, params (string, string)[] headers)
    {
        using var request = new HttpRequestMessage(new HttpMethod(method), path);
        request.Content = method == "POST" ? new StringContent("m") : null;
        foreach (var (name, value) in headers)
            request.Headers.TryAddWithoutValidation(name, value);
        return await Http.SendAsync(request);
    }

    public async Task<int> StatusAsync(string method, string path, params (string, string)[] headers)
    {
        using var response = await SendAsync(method, path, headers);
        return (int)response.StatusCode;
    }

    public Task<HttpResponseMessage> PostAsync(string path, string body = "") =>
        Http.PostAsync(path, new StringContent(body));

    public Task<JsonElement> GetJsonAsync(string path) => Http.GetFromJsonAsync<JsonElement>(path);

    /// <summary>Runs <c>mq</c> as a process, with <c>--url</c> set to the prefix <c>/mq</c>.</summary>
    public async Task<Finished> RunMqAsync(string[] arguments, string? token = null)
    {
        Dictionary<string, string>? environment = token is null ? null : new() { ["MQ_TOKEN"] = token };
        string[] command = [.. arguments, "--url", $"{Url}/mq"];
        using var mq = new MqProcess(_folder.Root, url: null, command, environment: environment);
        return await mq.WaitForExitAsync();
    }

    public async ValueTask DisposeAsync()
    {
        _http?.Dispose();
        if (
            Web.Lifetime.ApplicationStarted.IsCancellationRequested
            && !Web.Lifetime.ApplicationStopped.IsCancellationRequested
        )
            await Web.StopAsync();
        await Web.DisposeAsync();
        _folder.Dispose();
    }
}
