using System.Text.RegularExpressions;
using Mq.Host.Consumers.Webhooks;
using Mq.Host.Text;

namespace Mq.Host.Configuration;

/// <summary>The keys of a webhook consumer. No fault repeats a value, since most of them can hold a credential.</summary>
internal static partial class WebhookKeys
{
    private const string Url = "an http or https URL in double quotes, such as \"http://127.0.0.1:9000/hook\"";

    // Takes any text, because a kind that refuses one quotes it.
    private static readonly ValueKind<string> Private = ValueKind<string>.FromText(
        "text",
        (string text, out string value) => (value = text) is not null
    );

    private static readonly ValueKind<int[]> Statuses = Values
        .Texts.Where("a list of statuses from 300 to 599, such as [401, 404]", texts => texts.All(Status().IsMatch))
        .Select(texts => Array.ConvertAll(texts, int.Parse));

    public static WebhookConsumer Read(Section section, string queue)
    {
        if (
            !Uri.TryCreate(section.Require("url", Private with { Expected = Url }), UriKind.Absolute, out var url)
            || url.Scheme is not ("http" or "https")
        )
            throw section.Error("url", $"must be {Url}.");
        var enveloped = section.Get("format", Values.OneOf("raw", "json")) == "json";
        var headers = ReadHeaders(section.Child("headers"));
        if (url.UserInfo.Length > 0 && headers.ContainsKey("Authorization"))
            throw section.Error("url", "has a user name, and headers has Authorization. Keep one of them.");
        var target = new WebhookTarget(url, headers);
        var retriedStatuses = section.Child("retry").Get("statuses", Statuses) ?? [];
        return new WebhookConsumer(
            target,
            new WebhookRequestFactory(queue, target, enveloped, ReadSigner(section)),
            retriedStatuses
        );
    }

    private static Dictionary<string, string> ReadHeaders(Section section)
    {
        var headers = new Dictionary<string, string>(StringComparer.OrdinalIgnoreCase);
        foreach (var name in section.Keys)
        {
            if (section.Get(name, Private) is not { } value)
                continue;
            var problem =
                !HeaderName().IsMatch(name) ? "is not a header's name. Use letters, digits, - and _."
                : Reserved().IsMatch(name) ? "is a header that Mq sets itself."
                : value.Any(c => c is < ' ' or > '~') ? "must be printable ASCII on one line."
                : !headers.TryAdd(name, value) ? "is given twice; names ignore case."
                : null;
            if (problem is not null)
                throw section.Error(name, problem);
        }
        return headers;
    }

    private static WebhookSigner? ReadSigner(Section section)
    {
        var (key, secrets) = (section.Get("secret", Private), section.Get("secret-file", Private)) switch
        {
            (var text, null) => ("secret", text),
            (null, var path) => ("secret-file", ReadFile(section, path)),
            _ => throw section.Error("secret-file", "cannot be set together with secret. Keep one of them."),
        };
        return secrets is null
            ? null
            : WebhookSigner.Parse(secrets)
                ?? throw section.Error(
                    key,
                    $"must hold whsec_ and then at least {WebhookSigner.LeastKeyBytes} bytes in base64. Make one with: echo whsec_$(openssl rand -base64 32)"
                );
    }

    private static string ReadFile(Section section, string path)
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

    [GeneratedRegex(@"\A[345][0-9][0-9]\z")]
    private static partial Regex Status();

    [GeneratedRegex(@"\A[A-Za-z0-9_.-]+\z")]
    private static partial Regex HeaderName();

    [GeneratedRegex(
        "^(webhook-|mq-|(host|content-length|transfer-encoding|connection|keep-alive|upgrade|expect|te|trailer)$)",
        RegexOptions.IgnoreCase
    )]
    private static partial Regex Reserved();
}
