using System.Collections.Concurrent;
using System.Net;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;

namespace Mq.Host.Tests.Consumers.Webhooks;

internal sealed record HookRequest(string Target, HeaderDictionary Headers, byte[] Body);

/// <summary>A loopback server that keeps each request, and gives its answers in turn; the last one repeats.</summary>
internal sealed class HookServer : IAsyncDisposable
{
    private readonly WebApplication _app;

    private HookServer(RequestDelegate[] answers)
    {
        var builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel => kestrel.Listen(IPAddress.Loopback, 0));
        _app = builder.Build();
        _app.Run(async context =>
        {
            using var body = new MemoryStream();
            await context.Request.Body.CopyToAsync(body);
            var headers = new HeaderDictionary(context.Request.Headers.ToDictionary(StringComparer.OrdinalIgnoreCase));
            Requests.Enqueue(
                new HookRequest(context.Request.Path + context.Request.QueryString, headers, body.ToArray())
            );
            await answers[Math.Min(Requests.Count, answers.Length) - 1](context);
        });
    }

    public ConcurrentQueue<HookRequest> Requests { get; } = new();

    public string Authority => new Uri(_app.Urls.Single()).Authority;

    public static async Task<HookServer> StartAsync(params RequestDelegate[] answers)
    {
        var server = new HookServer(answers);
        await server._app.StartAsync();
        return server;
    }

    public static RequestDelegate Answer(int status, string body = "", string? retryAfter = null) =>
        context =>
        {
            context.Response.StatusCode = status;
            context.Response.Headers.Location = "/elsewhere";
            context.Response.Headers.RetryAfter = retryAfter;
            return body.Length == 0 ? Task.CompletedTask : context.Response.WriteAsync(body);
        };

    public static RequestDelegate Endless(int status) =>
        async context =>
        {
            context.Response.StatusCode = status;
            while (!context.RequestAborted.IsCancellationRequested)
                await context.Response.WriteAsync(new string('€', 1000), context.RequestAborted);
        };

    public static Task Reset(HttpContext context)
    {
        context.Abort();
        return Task.CompletedTask;
    }

    public ValueTask DisposeAsync() => _app.DisposeAsync();
}
