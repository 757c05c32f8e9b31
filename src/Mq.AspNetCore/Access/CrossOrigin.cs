namespace Mq.AspNetCore.Access;

/// <summary>Recognizes a request that another origin's page has made a browser send.</summary>
internal static class CrossOrigin
{
    /// <summary>Keeps another origin's page from loading an answer as an image or a script.</summary>
    public const string ResourcePolicyHeader = "Cross-Origin-Resource-Policy";

    private const string FetchSiteHeader = "Sec-Fetch-Site";

    /// <summary>For a server that browsers reach directly, so that it knows its own origin.</summary>
    public static bool IsForeign(HttpRequest request)
    {
        var site = request.Headers[FetchSiteHeader];
        if (site == "cross-site" || site == "same-site")
            return true;
        var origin = request.Headers.Origin;
        return origin.Count > 0 && !IsOwn(origin, request.Scheme, request.Host);
    }

    /// <summary>For a server that may be behind a proxy, which can change the request's host and scheme.</summary>
    public static bool IsForeignBehindProxy(HttpRequest request)
    {
        // No page can set this header. Browsers send it over HTTPS and to localhost.
        var site = request.Headers[FetchSiteHeader];
        if (site.Count > 0)
            return site != "same-origin" && site != "none";

        // X-Forwarded-Host is not consulted, since a page can set it if the application's CORS policy is permissive.
        var origin = OriginOfPage(request);
        if (origin is null)
            return false;
        return !IsOwn(origin, request.Scheme, request.Host) && !IsOwn(origin, Uri.UriSchemeHttps, request.Host);
    }

    /// <summary>A link, an image or a script sends no Origin, but usually a Referer.</summary>
    public static string? OriginOfPage(HttpRequest request)
    {
        var headers = request.Headers;
        if (headers.Origin.Count > 0)
            return headers.Origin;
        if (headers.Referer.Count == 0)
            return null;
        var isUrl = Uri.TryCreate(headers.Referer, UriKind.Absolute, out var page);
        return isUrl ? page!.GetLeftPart(UriPartial.Authority) : headers.Referer.ToString();
    }

    private static bool IsOwn(string? origin, string scheme, HostString host) =>
        $"{scheme}://{host}".Equals(origin, StringComparison.OrdinalIgnoreCase);
}
