namespace Mq.AspNetCore.Access;

/// <summary>Recognizes a request that another origin's page has made a browser send.</summary>
internal static class CrossOrigin
{
    private const string FetchSiteHeader = "Sec-Fetch-Site";

    /// <summary>For a server that browsers reach directly, so that it knows its own origin.</summary>
    public static bool IsForeign(HttpRequest request)
    {
        var site = request.Headers[FetchSiteHeader];
        if (site == "cross-site" || site == "same-site")
            return true;
        return request.Headers.Origin.Count > 0 && !HasOrigin(request, request.Scheme);
    }

    /// <summary>For a server that may be behind a proxy, which can change the request's host and scheme.</summary>
    public static bool IsForeignBehindProxy(HttpRequest request)
    {
        // No page can set this header. Browsers send it over HTTPS and to localhost.
        var site = request.Headers[FetchSiteHeader];
        if (site.Count > 0)
            return site != "same-origin" && site != "none";

        // X-Forwarded-Host is not consulted, since a page can set it if the application's CORS policy is permissive.
        if (request.Headers.Origin.Count == 0)
            return false;
        return !HasOrigin(request, request.Scheme) && !HasOrigin(request, Uri.UriSchemeHttps);
    }

    private static bool HasOrigin(HttpRequest request, string scheme) =>
        $"{scheme}://{request.Host}".Equals(request.Headers.Origin, StringComparison.OrdinalIgnoreCase);
}
