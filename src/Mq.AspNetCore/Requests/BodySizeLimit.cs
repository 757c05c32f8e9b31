using Microsoft.AspNetCore.Http.Features;
using Mq.Client.Wire;

namespace Mq.AspNetCore.Requests;

/// <summary>Replaces the server's limit on the body, for one request.</summary>
internal static class BodySizeLimit
{
    /// <summary>The longest body that any route takes.</summary>
    public static int Largest => BatchRequest.MaxBytes;

    /// <summary>
    /// Some servers have no such limit, and it is fixed once a middleware has begun to read. Mq's reader counts the
    /// bytes in any case.
    /// </summary>
    public static void TrySet(HttpContext context, int maxBytes)
    {
        if (context.Features.Get<IHttpMaxRequestBodySizeFeature>() is { IsReadOnly: false } limit)
            limit.MaxRequestBodySize = maxBytes;
    }
}
