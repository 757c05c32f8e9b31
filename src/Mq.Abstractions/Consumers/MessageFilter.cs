namespace Mq;

/// <summary>
/// Chooses the messages that a consumer handles. A message must meet every condition that is set. Unlike a predicate in
/// code, a filter can be written in configuration, and is stored.
/// </summary>
public sealed record MessageFilter
{
    /// <summary>The body must start with this text.</summary>
    public string? StartsWith { get; init; }

    /// <summary>The body must contain this text.</summary>
    public string? Contains { get; init; }

    /// <summary>
    /// The body must match this regular expression. It runs in linear time, so it cannot have backreferences or
    /// lookarounds.
    /// </summary>
    public string? Regex { get; init; }

    /// <summary>The message must have these headers, with these values.</summary>
    public IReadOnlyDictionary<string, string>? Headers { get; init; }

    /// <summary>
    /// The body must match this JSONPath (RFC 9535) filter expression, such as <c>@.total &gt; 0</c>, in which
    /// <c>@</c> and <c>$</c> are the body. A body that is not JSON does not match, and its history says why.
    /// </summary>
    public string? Json { get; init; }

    /// <summary>Makes every condition but <see cref="Json"/> ignore case.</summary>
    public bool IgnoreCase { get; init; }
}
