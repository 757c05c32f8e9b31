using Microsoft.AspNetCore.Routing.Template;

namespace Mq.AspNetCore.Routes;

/// <summary>
/// Answers a request under Mq's prefix that fits no route. Otherwise the application's fallback might answer it with a
/// page and a 200.
/// </summary>
/// <param name="scope">The start of the paths that it answers, below the prefix.</param>
/// <param name="routes">Mq's routes.</param>
internal sealed class UnknownRoutes(string scope, IReadOnlyList<RouteEndpoint> routes)
{
    private const string Rest = "mqPath";

    public string Pattern => $"{scope}/{{**{Rest}}}";

    /// <summary>Sets only the status. The problem middleware adds the document.</summary>
    public Task RefuseAsync(HttpContext context)
    {
        var path = new PathString($"{scope}/{context.Request.RouteValues[Rest]}");
        var allowed = routes.Where(route => Matches(route, path)).SelectMany(MethodsOf).Distinct().ToList();
        if (allowed.Count == 0)
        {
            context.Response.StatusCode = StatusCodes.Status404NotFound;
            return Task.CompletedTask;
        }
        context.Response.StatusCode = StatusCodes.Status405MethodNotAllowed;
        context.Response.Headers.Allow = string.Join(", ", allowed);
        return Task.CompletedTask;
    }

    private static bool Matches(RouteEndpoint route, PathString path) =>
        new TemplateMatcher(new RouteTemplate(route.RoutePattern), defaults: []).TryMatch(path, values: []);

    private static IEnumerable<string> MethodsOf(RouteEndpoint route) =>
        route.Metadata.GetRequiredMetadata<IHttpMethodMetadata>().HttpMethods;
}
