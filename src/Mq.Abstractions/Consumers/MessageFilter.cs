namespace Mq;

/// <summary>A filter that can be written in configuration and stored. Every condition given must match.</summary>
public sealed record MessageFilter
{
    /// <summary>The body starts with this text.</summary>
    public string? StartsWith { get; init; }

    /// <summary>The body contains this text.</summary>
    public string? Contains { get; init; }

    /// <summary>The body matches this expression. It runs in linear time, so has no backreferences or lookarounds.</summary>
    public string? Regex { get; init; }

    /// <summary>The message has these headers with these values.</summary>
    public IReadOnlyDictionary<string, string>? Headers { get; init; }

    /// <summary>An RFC 9535 filter expression such as <c>@.total &gt; 0</c>. A body that is not JSON does not match.</summary>
    public string? Json { get; init; }

    /// <summary>Applies to every condition but <see cref="Json"/>.</summary>
    public bool IgnoreCase { get; init; }
}
