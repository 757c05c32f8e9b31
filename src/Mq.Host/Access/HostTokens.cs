using Mq.AspNetCore.Access;

namespace Mq.Host.Access;

/// <summary>The tokens that the host accepts, and what each allows.</summary>
internal sealed class HostTokens
{
    private readonly List<Entry> _entries = [];

    /// <param name="unnamed">The token that allows everything.</param>
    /// <param name="named">The tokens with scopes.</param>
    /// <exception cref="ConfigException">Two of them are the same.</exception>
    public HostTokens(Token? unnamed, IReadOnlyList<NamedToken> named)
    {
        if (unnamed is not null)
        {
            // Beside named tokens it counts as a user, so that its holder cannot sign a signal with one of their names.
            var grant = named.Count == 0 ? Grant.Everything : Grant.OfToken(name: null, Permission.All);
            Add(new Entry("in MQ_TOKEN or http.token-file", unnamed, grant));
        }
        foreach (var (name, token, scopes) in named)
            Add(new Entry($"'{name}'", token, Grant.OfToken(name, scopes)));
    }

    public bool IsEmpty => _entries.Count == 0;

    /// <summary>A warning about the first token that could be guessed, or null if none could.</summary>
    public string? Weakness =>
        _entries.Find(entry => entry.Token.IsGuessable) is { } weak
            ? $"The token {weak.Label} is short enough to guess. Make one with: openssl rand -hex 32"
            : null;

    /// <summary>What the token in an <c>Authorization</c> header allows, or null if it is none of these.</summary>
    public Grant? GrantOf(string header)
    {
        if (Token.FromHeader(header) is not { } offered)
            return null;
        Grant? grant = null;
        // All are compared, so the time taken does not tell which one matched.
        foreach (var entry in _entries)
        {
            if (entry.Token.Matches(offered))
                grant = entry.Grant;
        }
        return grant;
    }

    private void Add(Entry entry)
    {
        if (_entries.Find(other => other.Token.Matches(entry.Token)) is { } same)
        {
            throw new ConfigException(
                $"The token {entry.Label} has the same secret as the token {same.Label}, "
                    + "so the host could not tell them apart. Make each its own with: openssl rand -hex 32"
            );
        }
        _entries.Add(entry);
    }

    /// <summary>Its label follows the words "the token" in an error.</summary>
    private sealed record Entry(string Label, Token Token, Grant Grant);
}
