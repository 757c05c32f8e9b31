using Mq.AspNetCore.Requests;

namespace Mq.AspNetCore.Access;

/// <summary>
/// Decides who may send requests. If the host has tokens, those who know one that allows the route. If not, any program
/// on this machine, but no other site's web page.
/// </summary>
/// <param name="grantOf">Finds the token in an Authorization header. Null if the host has no token.</param>
internal sealed class HostGuard(Func<string, Grant?>? grantOf)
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

    /// <summary>It must run after routing, since the endpoint says which permission is needed.</summary>
    public Task InvokeAsync(HttpContext context, RequestDelegate next) =>
        grantOf is null ? RequireLocalCallerAsync(context, next) : RequireTokenAsync(context, next, grantOf);

    private static Task RequireTokenAsync(HttpContext context, RequestDelegate next, Func<string, Grant?> grantOf)
    {
        var request = context.Request;
        if (IsOpen(request.Method, request.Path))
            return next(context);
        if (grantOf(request.Headers.Authorization.ToString()) is not { } grant)
            return ChallengeAsync(context);

        if (grant.TokenHolder is not null)
            context.User = grant.TokenHolder;
        var needed = PermissionFor(context.GetEndpoint());
        if (!grant.Allows(needed))
            return ForbidAsync(context, needed);
        context.Features.Set(grant);
        return next(context);
    }

    private static Permission PermissionFor(Endpoint? endpoint)
    {
        // Routing has found no route, or none for this method, and will only say so.
        if (endpoint is not RouteEndpoint)
            return Permission.Any;
        return endpoint.Metadata.GetRequiredMetadata<Permission>();
    }

    private static Task ForbidAsync(HttpContext context, Permission needed)
    {
        var token = CallerName.Of(context);
        var scope = needed.Name;
        context.Response.Headers.WWWAuthenticate = $"Bearer error=\"insufficient_scope\", scope=\"{scope}\"";
        var detail =
            $"The token '{token}' lacks the scope '{scope}'. Use a token that has it, "
            + $"or add {scope} to mq.http.tokens.{token}.allow and restart the host.";
        return DenyAsync(context, StatusCodes.Status403Forbidden, detail);
    }

    private static Task ChallengeAsync(HttpContext context)
    {
        context.Response.Headers.WWWAuthenticate = "Bearer";
        var cause = context.Request.Headers.Authorization.Count == 0 ? "This host needs a token" : "The token is wrong";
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
        context.Features.Set(Grant.Everything);
        return next(context);
    }

    private static Task DenyAsync(HttpContext context, int status, string detail) =>
        ProblemMiddleware.WriteAsync(context.Response, status, detail, MqError.Denied);
}
