namespace Mq.Host.Consumers.Webhooks;

/// <summary>Decides which of a message's headers a webhook sends under their own names.</summary>
/// <param name="patterns">The consumer's <c>forward-headers</c>.</param>
/// <param name="enveloped">The request's body is Mq's JSON, and not the message's.</param>
internal sealed class ForwardedHeaders(HeaderPatterns patterns, bool enveloped)
{
    /// <summary>The headers of Standard Webhooks, by which a receiver trusts and de-duplicates a request.</summary>
    private const string SignedHeaders = "webhook-*";

    /// <inheritdoc cref="HeaderPatterns.ProblemOf"/>
    public static string? ProblemOf(string pattern)
    {
        if (HeaderPatterns.ProblemOf(pattern) is { } problem)
            return problem;
        return HeaderPatterns.Matches(SignedHeaders, pattern)
            ? $"cannot have '{pattern}', which Mq sets itself."
            : null;
    }

    public bool Takes(string name, string value)
    {
        if (!patterns.Takes(name) || HeaderPatterns.Matches(SignedHeaders, name))
            return false;
        if (enveloped && HeaderPatterns.Matches("Content-*", name))
            return false;
        // A line break would end the header, and let the rest pass for other headers or another request.
        return !value.Any(character => char.IsControl(character) && character != '\t');
    }
}
