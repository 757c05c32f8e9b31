namespace Mq.AspNetCore.Dashboard;

/// <summary>Serves the page and its assets from the assembly.</summary>
internal static class StaticFiles
{
    // Trusted types make the browser refuse innerHTML and the like outright.
    private const string ContentSecurityPolicy =
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        + "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";

    public static void Map(IEndpointRouteBuilder root)
    {
        root.MapGet("/", (HttpResponse response) => Serve("index.html", response)).ExcludeFromDescription();
        root.MapGet("/assets/{name}", Serve).ExcludeFromDescription();
    }

    private static IResult Serve(string name, HttpResponse response)
    {
        var content = typeof(StaticFiles).Assembly.GetManifestResourceStream($"assets/{name}");
        if (content is null)
            return Results.NotFound();
        response.Headers.ContentSecurityPolicy = ContentSecurityPolicy;
        // After an upgrade, old and new modules must not mix.
        response.Headers.CacheControl = "no-cache";
        return Results.Stream(content, ContentTypeOf(name));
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
