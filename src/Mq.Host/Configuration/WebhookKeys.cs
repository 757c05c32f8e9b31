using System.Text.RegularExpressions;
using Mq.Host.Consumers.Webhooks;
using Mq.Host.Text;

namespace Mq.Host.Configuration;

/// <summary>The keys of a webhook consumer. No error quotes a value, since most can hold a credential.</summary>
internal static partial class WebhookKeys
{
    private const string ExpectedUrl = "an http or https URL in double quotes, such as \"http://127.0.0.1:9000/hook\"";

    // This accepts any text, because a kind of value that refuses a text quotes it in the error.
    private static readonly ValueKind<string> SecretText = ValueKind<string>.FromText("text", AcceptAnyText);

    private static readonly ValueKind<int[]> Statuses = Values
        .Texts.Where("a list of statuses from 300 to 599, such as [401, 404]", texts => texts.All(Status().IsMatch))
        .Select(texts => Array.ConvertAll(texts, int.Parse));

    public static WebhookConsumer Read(Section section, string queue)
    {
        var url = ReadUrl(section);
        var enveloped = section.Get("format", Values.OneOf("raw", "json")) == "json";
        var headers = ReadHeaders(section.Child("headers"));
        if (url.UserInfo.Length > 0 && headers.ContainsKey("Authorization"))
            throw section.Error("url", "has a user name, and headers has Authorization. Keep one of them.");
        var target = new WebhookTarget(url, headers);
        var retriedStatuses = section.Child("retry").Get("statuses", Statuses) ?? [];
        var patterns = QueueKeys.ReadHeaderPatterns(section, "forward-headers", ForwardedHeaders.ProblemOf) ?? [];
        var forwarded = new ForwardedHeaders(new HeaderPatterns(patterns), enveloped);
        var requests = new WebhookRequestFactory(queue, target, enveloped, forwarded, ReadSigner(section));
        return new WebhookConsumer(target, requests, retriedStatuses);
    }

    private static Uri ReadUrl(Section section)
    {
        var text = section.Require("url", SecretText with { Expected = ExpectedUrl });
        if (!Uri.TryCreate(text, UriKind.Absolute, out var url) || url.Scheme is not ("http" or "https"))
            throw section.Error("url", $"must be {ExpectedUrl}.");
        return url;
    }

    private static Dictionary<string, string> ReadHeaders(Section section)
    {
        var headers = new Dictionary<string, string>(StringComparer.OrdinalIgnoreCase);
        foreach (var name in section.Keys)
        {
            var value = section.Get(name, SecretText);
            if (value is null)
                continue;
            if (!HeaderName().IsMatch(name))
                throw section.Error(name, "is not a header's name. Use letters, digits, - and _.");
            if (ReservedHeader().IsMatch(name))
                throw section.Error(name, "is a header that Mq sets itself.");
            if (value.Any(c => c is < ' ' or > '~'))
                throw section.Error(name, "must be printable ASCII on one line.");
            if (!headers.TryAdd(name, value))
                throw section.Error(name, "is given twice; names ignore case.");
        }
        return headers;
    }

    private static WebhookSigner? ReadSigner(Section section)
    {
        var secret = section.Get("secret", SecretText);
        var secretFile = section.Get("secret-file", SecretText);
        if (secret is not null && secretFile is not null)
            throw section.Error("secret-file", "cannot be set together with secret. Keep one of them.");
        if (secret is not null)
            return ParseSigner(section, "secret", secret);
        if (secretFile is not null)
            return ParseSigner(section, "secret-file", ReadSecretFile(section, secretFile));
        return null;
    }

    private static WebhookSigner ParseSigner(Section section, string key, string secrets)
    {
        if (WebhookSigner.Parse(secrets) is { } signer)
            return signer;
        throw section.Error(
            key,
            $"must hold whsec_ and then at least {WebhookSigner.MinKeyBytes} bytes in base64. "
                + "Make one with: echo whsec_$(openssl rand -base64 32)"
        );
    }

    private static string ReadSecretFile(Section section, string path)
    {
        try
        {
            return ConfigText.Read(Path.Combine(section.Folder, path));
        }
        catch (ConfigException e)
        {
            throw section.Error("secret-file", $"cannot be used: {e.Message}");
        }
    }

    private static bool AcceptAnyText(string text, out string value)
    {
        value = text;
        return true;
    }

    [GeneratedRegex(@"\A[345][0-9][0-9]\z")]
    private static partial Regex Status();

    [GeneratedRegex(@"\A[A-Za-z0-9_.-]+\z")]
    private static partial Regex HeaderName();

    [GeneratedRegex(
        "^(webhook-|mq-|(host|content-length|transfer-encoding|connection|keep-alive|upgrade|expect|te|trailer)$)",
        RegexOptions.IgnoreCase
    )]
    private static partial Regex ReservedHeader();
}
