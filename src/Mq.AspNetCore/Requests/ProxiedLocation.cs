namespace Mq.AspNetCore.Requests;

/// <summary>
/// Makes a <c>Location</c> header relative to the request's URL. A proxy may have removed the start of the path, and
/// then only a relative location is right.
/// </summary>
internal static class ProxiedLocation
{
    public static void MakeRelativeIfForwarded(HttpContext context)
    {
        if (Forwarding.IsForwarded(context.Request))
            context.Response.OnStarting(static state => MakeRelative((HttpContext)state), context);
    }

    private static Task MakeRelative(HttpContext context)
    {
        string? location = context.Response.Headers.Location;
        if (location is null)
            return Task.CompletedTask;

        var path = (context.Request.PathBase + context.Request.Path).ToUriComponent();
        var folder = path[..(path.LastIndexOf('/') + 1)];
        if (location.StartsWith(folder, StringComparison.Ordinal))
            context.Response.Headers.Location = $"./{location[folder.Length..]}";
        return Task.CompletedTask;
    }
}
