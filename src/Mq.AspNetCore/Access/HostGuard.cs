using Mq.AspNetCore.Requests;

namespace Mq.AspNetCore.Access;

/// <summary>
/// Decides who may send requests. If the host has a token, those who know it. If not, any program on this machine, but
/// no other site's web page.
/// </summary>
/// <param name="isAuthorized">Says whether an Authorization header has the token. Null if there is no token.</param>
internal sealed class HostGuard(Func<string, bool>? isAuthorized)
{
    /// <summary>
    /// Whether anyone may call a route. Probes and the page that asks for the token need these, and they show nothing
    /// of any message.
    /// </summary>
    public static bool IsOpen(string method, PathString path)
    {
        if (!HttpMethods.IsGet(method) && !HttpMethods.IsHead(method))
            return false;
        return path == "/" || path == "/healthz" || path == "/readyz" || path.StartsWithSegments("/assets");
    }

    public Task InvokeAsync(HttpContext context, RequestDelegate next) =>
        isAuthorized is null ? RequireLocalCallerAsync(context, next) : RequireTokenAsync(context, next, isAuthorized);

    private static Task RequireTokenAsync(HttpContext context, RequestDelegate next, Func<string, bool> isAuthorized)
    {
        var request = context.Request;
        if (IsOpen(request.Method, request.Path) || isAuthorized(request.Headers.Authorization.ToString()))
            return next(context);

        context.Response.Headers.WWWAuthenticate = "Bearer";
        var cause = request.Headers.Authorization.Count == 0 ? "This host needs a token" : "The token is wrong";
        var detail = $"{cause}. Send it as 'Authorization: Bearer TOKEN'; mq takes it from MQ_TOKEN or --token-file.";
        return DenyAsync(context, StatusCodes.Status401Unauthorized, detail);
    }

    private static Task RequireLocalCallerAsync(HttpContext context, RequestDelegate next)
    {
        const string WrongHost =
            "A host with no token answers only to localhost or a loopback address. "
            + "To reach it by another name, give it a token.";
        const string WrongOrigin = "A host with no token takes no request from another origin's page.";

        var request = context.Request;
        // By DNS rebinding, a page can point its own name at 127.0.0.1. It is then same-origin in the browser's eyes.
        if (request.Host.HasValue && !Loopback.IsLoopback(request.Host.Host))
            return DenyAsync(context, StatusCodes.Status403Forbidden, WrongHost);
        if (CrossOrigin.IsForeign(request) && !IsOpen(request.Method, request.Path))
            return DenyAsync(context, StatusCodes.Status403Forbidden, WrongOrigin);
        return next(context);
    }

    private static Task DenyAsync(HttpContext context, int status, string detail) =>
        ProblemMiddleware.WriteAsync(context.Response, status, detail, MqError.Denied);
}
