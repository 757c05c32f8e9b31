namespace Mq.AspNetCore.Dashboard;

/// <summary>Serves the page and its assets from the assembly.</summary>
internal static class StaticFiles
{
    // Trusted types make the browser refuse innerHTML and its kin outright.
    private const string Policy =
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        + "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";

    public static void Map(IEndpointRouteBuilder root)
    {
        root.MapGet("/", (HttpResponse response) => Serve("index.html", response)).ExcludeFromDescription();
        root.MapGet("/assets/{name}", Serve).ExcludeFromDescription();
    }

    private static IResult Serve(string name, HttpResponse response)
    {
        if (typeof(StaticFiles).Assembly.GetManifestResourceStream($"assets/{name}") is not { } content)
            return Results.NotFound();
        response.Headers.ContentSecurityPolicy = Policy;
        // After an upgrade, old and new modules must not mix.
        response.Headers.CacheControl = "no-cache";
        return Results.Stream(
            content,
            Path.GetExtension(name) switch
            {
                ".html" => "text/html; charset=utf-8",
                ".css" => "text/css; charset=utf-8",
                ".svg" => "image/svg+xml",
                _ => "text/javascript; charset=utf-8",
            }
        );
    }
}
