namespace Mq.AspNetCore.Requests;

/// <summary>Recognizes a request that came through a proxy.</summary>
internal static class Forwarding
{
    private static readonly string[] Names = ["Forwarded", "Via", "X-Real-IP"];

    // ASP.NET Core's forwarded headers middleware removes each X-Forwarded header that it applies, and adds an
    // X-Original one.
    private static readonly string[] Prefixes = ["X-Forwarded-", "X-Original-"];

    public static bool IsForwarded(HttpRequest request)
    {
        foreach (var (name, _) in request.Headers)
        {
            if (IsProxyHeader(name))
                return true;
        }
        return false;
    }

    private static bool IsProxyHeader(string name)
    {
        foreach (var prefix in Prefixes)
        {
            if (name.StartsWith(prefix, StringComparison.OrdinalIgnoreCase))
                return true;
        }
        return Names.Contains(name, StringComparer.OrdinalIgnoreCase);
    }
}
