using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;

namespace Mq.Host.Tests.AspNetCore.Embedded;

/// <summary>A reverse proxy that serves an application under <c>/outer</c>, and hides that path and its host.</summary>
internal sealed class StrippingProxy : IAsyncDisposable
{
    private readonly WebApplication _web = TestApp.CreateBuilder().Build();
    private readonly HttpClient _upstream;

    private StrippingProxy(string upstreamUrl) => _upstream = TestApp.ClientOf(upstreamUrl);

    public string Url => $"{_web.Urls.First()}/outer";

    public static async Task<StrippingProxy> StartAsync(TestApp app)
    {
        var proxy = new StrippingProxy(app.Url);
        ((IApplicationBuilder)proxy._web).Map("/outer", outer => outer.Run(proxy.ForwardAsync));
        await proxy._web.StartAsync();
        return proxy;
    }

    public async ValueTask DisposeAsync()
    {
        _upstream.Dispose();
        await _web.DisposeAsync();
    }

    private async Task ForwardAsync(HttpContext context)
    {
        var incoming = context.Request;
        using var request = new HttpRequestMessage(
            new HttpMethod(incoming.Method),
            incoming.Path + incoming.QueryString
        );
        if (incoming.ContentLength > 0)
            request.Content = new StreamContent(incoming.Body);
        foreach (var (name, values) in incoming.Headers.Where(header => header.Key != "Host"))
            request.Headers.TryAddWithoutValidation(name, values.ToString());
        request.Headers.Add("X-Forwarded-For", $"{context.Connection.RemoteIpAddress}");

        using var answer = await _upstream.SendAsync(
            request,
            HttpCompletionOption.ResponseHeadersRead,
            context.RequestAborted
        );
        context.Response.StatusCode = (int)answer.StatusCode;
        foreach (var (name, values) in answer.Headers.NonValidated.Concat(answer.Content.Headers.NonValidated))
        {
            if (name != "Transfer-Encoding")
                context.Response.Headers[name] = values.ToArray();
        }
        await answer.Content.CopyToAsync(context.Response.Body, context.RequestAborted);
    }
}
