using System.Reflection;
using Mq.AspNetCore.Access;

namespace Mq.AspNetCore.Dashboard;

/// <summary>Serves the page and its assets from the assembly.</summary>
internal static class StaticFiles
{
    // Trusted types make the browser refuse innerHTML and the like outright.
    private const string ContentSecurityPolicy =
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        + "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";

    private const string Folder = "assets/";

    private static readonly Assembly Resources = typeof(StaticFiles).Assembly;

    public static void Map(IEndpointRouteBuilder root)
    {
        root.MapGet("/", ServePageAsync).WithMetadata(new DashboardFile(IsPage: true)).ExcludeFromDescription();

        // Each file has its own route, so that an application's other files under /assets stay its own.
        var assets = Resources
            .GetManifestResourceNames()
            .Where(name => name.StartsWith(Folder, StringComparison.Ordinal));
        foreach (var asset in assets)
        {
            root.MapGet($"/{asset}", context => ServeAsync(asset, context.Response))
                .WithMetadata(new DashboardFile(IsPage: false))
                .ExcludeFromDescription();
        }
    }

    private static Task ServePageAsync(HttpContext context)
    {
        var request = context.Request;
        var path = (request.PathBase + request.Path).ToUriComponent();
        if (path.EndsWith('/'))
            return ServeAsync($"{Folder}index.html", context.Response);

        // The page's relative URLs need the slash.
        // The redirect is relative too, since a proxy may hide part of the path.
        var lastSegment = path[(path.LastIndexOf('/') + 1)..];
        context.Response.Redirect($"./{lastSegment}/{request.QueryString}");
        return Task.CompletedTask;
    }

    private static async Task ServeAsync(string resource, HttpResponse response)
    {
        await using var content = Resources.GetManifestResourceStream(resource)!;
        response.ContentType = ContentTypeOf(resource);
        response.ContentLength = content.Length;
        response.Headers.ContentSecurityPolicy = ContentSecurityPolicy;
        // After an upgrade, old and new modules must not mix.
        response.Headers.CacheControl = "no-cache";
        await content.CopyToAsync(response.Body, response.HttpContext.RequestAborted);
    }

    private static string ContentTypeOf(string name) =>
        Path.GetExtension(name) switch
        {
            ".html" => "text/html; charset=utf-8",
            ".css" => "text/css; charset=utf-8",
            ".svg" => "image/svg+xml",
            _ => "text/javascript; charset=utf-8",
        };
}
