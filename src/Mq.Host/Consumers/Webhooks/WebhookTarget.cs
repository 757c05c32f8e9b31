using System.Text;

namespace Mq.Host.Consumers.Webhooks;

/// <summary>Where a webhook posts, with which credentials, and how much of that may be shown.</summary>
internal sealed class WebhookTarget
{
    // Shorter parts of a URL or a header are taken for ordinary words.
    private const int TokenLength = 8;

    private readonly string[] _hidden;

    public WebhookTarget(Uri url, IReadOnlyDictionary<string, string> headers)
    {
        var all = new Dictionary<string, string>(headers, StringComparer.OrdinalIgnoreCase);
        var login = url.UserInfo.Split(':', 2).Select(Uri.UnescapeDataString).ToArray();
        if (url.UserInfo.Length > 0)
            all["Authorization"] =
                "Basic " + Convert.ToBase64String(Encoding.UTF8.GetBytes($"{login[0]}:{login.ElementAtOrDefault(1)}"));
        Headers = all;
        Origin = url.GetComponents(UriComponents.SchemeAndServer, UriFormat.UriEscaped);
        Url = new Uri(Origin + url.PathAndQuery);

        var parts = url
            .PathAndQuery.Split('/', '?', '&', '=')
            .Concat(all.Values.SelectMany(value => value.Split(' ')))
            .Append(login[0]);
        string[] secrets = [login[^1], url.Query, .. parts.Where(part => part.Length >= TokenLength)];
        _hidden =
        [
            .. secrets
                .Concat(secrets.Select(Uri.UnescapeDataString))
                .Where(secret => secret.Length > 0)
                .OrderByDescending(secret => secret.Length),
        ];
    }

    /// <summary>Without the user and password, which travel in a header.</summary>
    public Uri Url { get; }

    /// <summary>All that errors say of the URL: many services put a token in the path or the query.</summary>
    public string Origin { get; }

    public IReadOnlyDictionary<string, string> Headers { get; }

    /// <summary>Blanks out credentials in a server's words, since error pages often repeat the request.</summary>
    public string Redact(string text) =>
        _hidden.Aggregate(text, (rest, secret) => rest.Replace(secret, "***", StringComparison.Ordinal));
}
