using Microsoft.Net.Http.Headers;
using Mq.AspNetCore.Requests;
using Mq.Client.Wire;
using Mq.Settings;

namespace Mq.AspNetCore.Routes;

/// <summary>Chooses the headers of a request that become its message's.</summary>
internal static class MessageHeaders
{
    /// <summary>These are true only of the bytes that were sent.</summary>
    private static readonly string[] Digests = ["Content-Digest", "Repr-Digest", "Digest", "Content-MD5"];

    /// <summary>A queue that keeps <c>Content-Encoding</c> stores each body as it was sent.</summary>
    public static bool KeepsBodyAsSent(HeaderPatterns keep) => keep.Names(HeaderNames.ContentEncoding);

    public static Dictionary<string, string> Of(HttpRequest request, HeaderPatterns keep, BodyFormat format)
    {
        var headers = new Dictionary<string, string>(StringComparer.OrdinalIgnoreCase);
        if (!keep.IsEmpty)
            AddKept(headers, request, keep, format);
        foreach (var (name, values) in request.Headers)
        {
            if (name.StartsWith(Parameters.HeaderPrefix, StringComparison.OrdinalIgnoreCase))
                headers[name[Parameters.HeaderPrefix.Length..]] = values.ToString();
        }
        return headers;
    }

    private static void AddKept(
        Dictionary<string, string> headers,
        HttpRequest request,
        HeaderPatterns keep,
        BodyFormat format
    )
    {
        foreach (var (name, values) in request.Headers)
        {
            if (keep.Takes(name))
                headers.Add(name, values.ToString());
        }
        // A request can declare further headers to be for this connection only.
        foreach (var name in request.Headers.GetCommaSeparatedValues(HeaderNames.Connection))
            headers.Remove(name);

        if (!KeepsBodyAsSent(keep))
            headers.Remove(HeaderNames.ContentEncoding);
        if (format.NeedsDecoding)
            Array.ForEach(Digests, name => headers.Remove(name));
        if (format.Charset is not null && headers.TryGetValue(HeaderNames.ContentType, out var contentType))
            headers[HeaderNames.ContentType] = WithUtf8(contentType);
    }

    private static string WithUtf8(string contentType)
    {
        var mediaType = MediaTypeHeaderValue.Parse(contentType);
        mediaType.Charset = "utf-8";
        return mediaType.ToString();
    }
}
