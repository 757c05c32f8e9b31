using Mq.AspNetCore.Requests;

namespace Mq.AspNetCore.Access;

/// <summary>Decides who may ask. With a token, those who have it. Without one, any program on this machine, but no other site's web page.</summary>
/// <param name="hasToken">Says whether an Authorization header has the token. Null if there is no token.</param>
internal sealed class Guard(Func<string, bool>? hasToken)
{
    /// <summary>These show nothing of any message, and probes and the page that asks for the token must reach them.</summary>
    public static bool IsOpen(string method, PathString path) =>
        (HttpMethods.IsGet(method) || HttpMethods.IsHead(method))
        && (path == "/" || path == "/healthz" || path == "/readyz" || path.StartsWithSegments("/assets"));

    public Task InvokeAsync(HttpContext context, RequestDelegate next)
    {
        var request = context.Request;
        if (hasToken is null)
            return Foreign(request) is { } cause
                ? Problems.WriteAsync(context.Response, 403, cause, MqError.Denied)
                : next(context);
        if (IsOpen(request.Method, request.Path) || hasToken(request.Headers.Authorization.ToString()))
            return next(context);
        context.Response.Headers.WWWAuthenticate = "Bearer";
        var fault = request.Headers.Authorization.Count == 0 ? "This host needs a token" : "The token is wrong";
        return Problems.WriteAsync(
            context.Response,
            401,
            $"{fault}. Send it as 'Authorization: Bearer TOKEN'; mq takes it from MQ_TOKEN or --token-file.",
            MqError.Denied
        );
    }

    private static string? Foreign(HttpRequest request)
    {
        // A page can point its own name at 127.0.0.1, and is then same-origin in the browser's eyes.
        if (request.Host.HasValue && !Loopback.Is(request.Host.Host))
            return "A host with no token answers only to localhost or a loopback address. To reach it by another name, give it a token.";
        var foreign =
            (
                request.Headers.Origin.Count > 0
                && !$"{request.Scheme}://{request.Host}".Equals(
                    request.Headers.Origin,
                    StringComparison.OrdinalIgnoreCase
                )
            ) || request.Headers["Sec-Fetch-Site"] is ["cross-site" or "same-site"];
        return foreign && !IsOpen(request.Method, request.Path)
            ? "A host with no token takes no request from another origin's page."
            : null;
    }
}
