using System.Buffers;
using System.IO.Enumeration;

namespace Mq.Settings;

/// <summary>
/// Chooses HTTP headers by their names, in which <c>*</c> stands for any text. It holds what <c>keep-headers</c> and
/// <c>forward-headers</c> have in common.
/// </summary>
internal sealed class HeaderPatterns(IEnumerable<string> patterns)
{
    private static readonly SearchValues<char> NameCharacters = SearchValues.Create(
        "!#$%&'*+-.^_`|~0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
    );

    /// <summary>These are Mq's own, or belong to one connection. No pattern takes them.</summary>
    private static readonly string[] Reserved =
    [
        "Mq-*",
        "Host",
        "Content-Length",
        "Transfer-Encoding",
        "Trailer",
        "TE",
        "Connection",
        "Keep-Alive",
        "Upgrade",
        "HTTP2-Settings",
        "Expect",
        "Proxy-*",
    ];

    /// <summary>Only their full names take these.</summary>
    private static readonly string[] Credentials =
    [
        "*authoriz*",
        "*authentic*",
        "auth",
        "auth-*",
        "*-auth",
        "*-auth-*",
        "*cookie*",
        "*session*",
        "*token*",
        "*secret*",
        "*passw*",
        "*credential*",
        "*apikey*",
        "*api-key*",
        "*accesskey*",
        "*access-key*",
        "*authkey*",
        "*appkey*",
        "*app-key*",
        "*application-key*",
        "*client-key*",
        "*license-key*",
        "*master-key*",
        "*private-key*",
        "*subscription-key*",
        "*functions-key*",
        "*sas-key*",
        "*bearer*",
        "*jwt*",
        "*oidc*",
        "*csrf*",
        "*xsrf*",
        "*client-cert*",
        "*client-principal*",
    ];

    /// <summary>These change how a request is routed, traced or answered. Only their full names take them.</summary>
    private static readonly string[] Steering =
    [
        "Forwarded",
        "Via",
        "X-Forwarded-*",
        "X-Original-*",
        "X-Real-IP",
        "X-Rewrite-URL",
        "X-HTTP-Method*",
        "X-Method-Override",
        "Accept-Encoding",
        "traceparent",
        "tracestate",
    ];

    private readonly string[] _patterns = [.. patterns];

    public static HeaderPatterns None { get; } = new([]);

    public bool IsEmpty => _patterns.Length == 0;

    /// <summary>Says why a text cannot be a pattern, in words that follow the setting's name. Null if it can.</summary>
    public static string? ProblemOf(string? pattern)
    {
        // The text is not quoted, since it may be a whole header with a credential in it.
        if (!IsHeaderName(pattern))
            return "takes only the names of headers, such as Content-Type or \"ce-*\".";
        if (MatchesAny(Reserved, pattern!))
            return $"cannot have '{pattern}', which is Mq's own header or belongs to one connection.";
        return null;
    }

    /// <summary>Whether the header is listed under its full name.</summary>
    public bool Names(string name) => _patterns.Contains(name, StringComparer.OrdinalIgnoreCase);

    public bool Takes(string name)
    {
        if (!Array.Exists(_patterns, pattern => FileSystemName.MatchesSimpleExpression(pattern, name)))
            return false;
        if (!IsHeaderName(name) || MatchesAny(Reserved, name))
            return false;
        return Names(name) || !(MatchesAny(Credentials, name) || MatchesAny(Steering, name));
    }

    /// <summary>Many servers read an underscore in a name as a hyphen, so this does too.</summary>
    public static bool Matches(string pattern, string name) =>
        FileSystemName.MatchesSimpleExpression(pattern, name.Replace('_', '-'));

    private static bool MatchesAny(string[] patterns, string name) =>
        Array.Exists(patterns, pattern => Matches(pattern, name));

    private static bool IsHeaderName(string? text) =>
        !string.IsNullOrEmpty(text) && !text.AsSpan().ContainsAnyExcept(NameCharacters);
}
