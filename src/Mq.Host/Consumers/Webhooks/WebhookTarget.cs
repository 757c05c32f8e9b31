using System.Text;

namespace Mq.Host.Consumers.Webhooks;

/// <summary>Where a webhook posts, with which credentials, and how much of that may be shown.</summary>
internal sealed class WebhookTarget
{
    // Shorter parts of a URL or a header are taken for ordinary words.
    private const int MinSecretLength = 8;

    private readonly string[] _secrets;

    public WebhookTarget(Uri url, IReadOnlyDictionary<string, string> headers)
    {
        var allHeaders = new Dictionary<string, string>(headers, StringComparer.OrdinalIgnoreCase);
        var userAndPassword = url.UserInfo.Split(':', 2).Select(Uri.UnescapeDataString).ToArray();
        if (url.UserInfo.Length > 0)
            allHeaders["Authorization"] = BasicAuthorization(userAndPassword);
        Headers = allHeaders;
        Origin = url.GetComponents(UriComponents.SchemeAndServer, UriFormat.UriEscaped);
        Url = new Uri(Origin + url.PathAndQuery);
        _secrets = FindSecrets(url, userAndPassword, allHeaders.Values);
    }

    /// <summary>The URL without the user and password, which travel in a header.</summary>
    public Uri Url { get; }

    /// <summary>
    /// The only part of the URL that errors show: many services put a token in the path or the query.
    /// </summary>
    public string Origin { get; }

    public IReadOnlyDictionary<string, string> Headers { get; }

    /// <summary>Blanks out credentials in a server's text, since error pages often repeat the request.</summary>
    public string Redact(string text)
    {
        foreach (var secret in _secrets)
            text = text.Replace(secret, "***", StringComparison.Ordinal);
        return text;
    }

    private static string BasicAuthorization(string[] userAndPassword)
    {
        var user = userAndPassword[0];
        var password = userAndPassword.ElementAtOrDefault(1);
        return "Basic " + Convert.ToBase64String(Encoding.UTF8.GetBytes($"{user}:{password}"));
    }

    /// <summary>Every text that may be a credential. The longest is first, since one may contain another.</summary>
    private static string[] FindSecrets(Uri url, string[] userAndPassword, IEnumerable<string> headerValues)
    {
        var urlParts = url.PathAndQuery.Split('/', '?', '&', '=');
        var headerWords = headerValues.SelectMany(value => value.Split(' '));
        var user = userAndPassword[0];
        var longWords = urlParts.Concat(headerWords).Append(user).Where(word => word.Length >= MinSecretLength);
        // A user name that has no password is itself the credential.
        var passwordOrUser = userAndPassword[^1];

        string[] secrets = [passwordOrUser, url.Query, .. longWords];
        return secrets
            .Concat(secrets.Select(Uri.UnescapeDataString))
            .Where(secret => secret.Length > 0)
            .OrderByDescending(secret => secret.Length)
            .ToArray();
    }
}
