using Microsoft.AspNetCore.Antiforgery;
using Microsoft.AspNetCore.Http.Timeouts;
using Microsoft.AspNetCore.OutputCaching;
using Microsoft.Net.Http.Headers;

namespace Mq.AspNetCore.Requests;

/// <summary>Keeps an application's middleware from changing how Mq's routes answer.</summary>
internal static class MiddlewareOptOuts
{
    public static void AddMetadata(EndpointBuilder endpoint)
    {
        endpoint.Metadata.Add(new ExcludeFromDescriptionAttribute());
        endpoint.Metadata.Add(new DisableRequestTimeoutAttribute());
        endpoint.Metadata.Add(new OutputCacheAttribute { NoStore = true });
        // The guard refuses cross-site requests, and a worker has no antiforgery token to send.
        endpoint.Metadata.Add(new RequireAntiforgeryTokenAttribute(required: false));
    }

    public static void Apply(HttpContext context)
    {
        // A cache would answer the next caller without asking the guard.
        context.Response.Headers.CacheControl = "no-store";
        // Compression has no switch for an endpoint, but chooses its encoding only when the response starts.
        context.Request.Headers.Remove(HeaderNames.AcceptEncoding);

        // Middleware that runs before routing has not seen the metadata.
        context.Features.Get<IHttpRequestTimeoutFeature>()?.DisableTimeout();
        if (context.Features.Get<IOutputCacheFeature>() is { } cache)
            cache.Context.AllowCacheStorage = false;
    }
}
