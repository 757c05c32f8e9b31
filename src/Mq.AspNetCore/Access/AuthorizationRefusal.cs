using Microsoft.AspNetCore.Authentication;
using Microsoft.AspNetCore.Authorization;
using Microsoft.AspNetCore.Authorization.Policy;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Net.Http.Headers;
using Mq.AspNetCore.Requests;
using static Microsoft.AspNetCore.Http.StatusCodes;

namespace Mq.AspNetCore.Access;

/// <summary>
/// Answers a caller whom the application's policy has refused. A browser that opens the dashboard gets the
/// application's login, and a caller of the API gets a problem document.
/// </summary>
internal static class AuthorizationRefusal
{
    /// <summary>Tells the dashboard to offer the application's login, and not its token form.</summary>
    private const string LoginChallenge = "Cookie";

    public static async Task WriteAsync(
        HttpContext context,
        AuthorizationPolicy policy,
        PolicyAuthorizationResult result,
        RequestDelegate serveRoute
    )
    {
        var response = context.Response;
        var isPage = context.GetEndpoint()!.Metadata.GetMetadata<DashboardFile>() is not null;
        var earlierCookies = response.Headers.SetCookie;
        response.StatusCode = result.Challenged ? Status401Unauthorized : Status403Forbidden;
        var applicationBody = await CaptureApplicationAnswerAsync(context, policy, result);

        // Of several schemes, one may redirect and a later one set its own status.
        var redirects = response.Headers.Location.Count > 0;
        var hasOwnPage = response.StatusCode is not (Status401Unauthorized or Status403Forbidden);
        var showsLogin = isPage && (redirects || hasOwnPage);
        if (showsLogin)
        {
            if (!hasOwnPage)
                response.StatusCode = Status302Found;
            await response.Body.WriteAsync(applicationBody, context.RequestAborted);
            return;
        }

        // A login that nobody follows must leave no cookies behind.
        response.Headers.SetCookie = earlierCookies;
        response.Headers.Location = default;
        response.ContentLength = null;
        if (result.Forbidden)
            await ForbidAsync(context);
        else if (isPage)
            // The page keeps the status 401, and asks for a token.
            await serveRoute(context);
        else
            await ChallengeAsync(context, hasLogin: redirects);
    }

    /// <summary>Lets the application set the status and headers of its own refusal, and holds the body back.</summary>
    private static async Task<byte[]> CaptureApplicationAnswerAsync(
        HttpContext context,
        AuthorizationPolicy policy,
        PolicyAuthorizationResult result
    )
    {
        if (!await HasSchemeAsync(context, policy))
            return [];

        var handler = context.RequestServices.GetRequiredService<IAuthorizationMiddlewareResultHandler>();
        var realBody = context.Features.GetRequiredFeature<IHttpResponseBodyFeature>();
        using var captured = new MemoryStream();
        var capturingBody = new StreamResponseBodyFeature(captured);
        context.Features.Set<IHttpResponseBodyFeature>(capturingBody);
        try
        {
            await handler.HandleAsync(_ => Task.CompletedTask, context, policy, result);
            await capturingBody.CompleteAsync();
            return captured.ToArray();
        }
        finally
        {
            context.Features.Set(realBody);
        }
    }

    /// <summary>A policy can do without authentication, and a challenge with no scheme would throw.</summary>
    private static async Task<bool> HasSchemeAsync(HttpContext context, AuthorizationPolicy policy)
    {
        if (policy.AuthenticationSchemes.Count > 0)
            return true;
        var schemes = context.RequestServices.GetService<IAuthenticationSchemeProvider>();
        return schemes is not null && await schemes.GetDefaultChallengeSchemeAsync() is not null;
    }

    private static Task ChallengeAsync(HttpContext context, bool hasLogin)
    {
        var headers = context.Response.Headers;
        if (hasLogin)
            headers.Append(HeaderNames.WWWAuthenticate, LoginChallenge);
        if (headers.WWWAuthenticate.Count == 0)
            headers.WWWAuthenticate = "Bearer";

        var hasToken = context.Request.Headers.Authorization.Count > 0;
        var cause = hasToken ? "The application did not accept the token" : "The application needs to know the caller";
        var detail =
            $"{cause}. Sign in, or send a token that it accepts as 'Authorization: Bearer TOKEN'; "
            + "mq takes it from MQ_TOKEN or --token-file.";
        return ProblemMiddleware.WriteAsync(context.Response, Status401Unauthorized, detail, MqError.Denied);
    }

    private static Task ForbidAsync(HttpContext context)
    {
        var permission = context.GetEndpoint()!.Metadata.GetRequiredMetadata<Permission>();
        var detail = $"The application's authorization does not let this caller {permission.Name}.";
        return ProblemMiddleware.WriteAsync(context.Response, Status403Forbidden, detail, MqError.Denied);
    }
}
