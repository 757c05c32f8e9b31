using Mq.AspNetCore.Access;
using Mq.Formatting;
using Mq.Host.Access;

namespace Mq.Host.Configuration;

/// <summary>The keys <c>http.token-file</c> and <c>http.tokens</c>. Their files are read only for listening.</summary>
internal sealed class TokenKeys
{
    private const int MaxNameLength = 64;
    private const int MaxQuotedLength = 20;

    private static readonly string ScopeNames = string.Join(", ", Permission.All.Select(scope => scope.Name));

    private static readonly ValueKind<string[]> Allow = Values.Texts.Where(
        $"a list with one or more of the scopes {ScopeNames}, such as [read]",
        words => words.Length > 0
    );

    private readonly string? _unnamedFile;
    private readonly List<Declared> _named;

    public TokenKeys(Section http)
    {
        _unnamedFile = http.Get("token-file", Values.File(http.Folder));
        var tokens = http.Child("tokens");
        if (tokens.Keys.FirstOrDefault(name => !IsName(name)) is { } badName)
            throw tokens.Error(badName, $"must have a name of 1 to {MaxNameLength} letters, digits, '-' and '_'.");
        _named = tokens.Children().ConvertAll(Declare);
    }

    /// <exception cref="ConfigException">A file holds no token, or two tokens are the same.</exception>
    public HostTokens Load()
    {
        var unnamed = Token.FromEnvironment();
        if (unnamed is null && _unnamedFile is not null)
            unnamed = Token.FromFile(_unnamedFile);
        return new HostTokens(unnamed, _named.ConvertAll(Load));
    }

    private static bool IsName(string name) =>
        name.Length is >= 1 and <= MaxNameLength
        && name.All(character => char.IsAsciiLetterOrDigit(character) || character is '-' or '_');

    private static Declared Declare(Section block)
    {
        var file = block.Require("file", Values.File(block.Folder));
        var scopes = Array.ConvertAll(block.Require("allow", Allow), word => ScopeNamed(word, block));
        return new Declared(block, file, scopes);
    }

    private static Permission ScopeNamed(string word, Section block)
    {
        var scope = Permission.All.FirstOrDefault(known => known.Name.Equals(word, StringComparison.OrdinalIgnoreCase));
        if (scope is not null)
            return scope;
        var quoted = Phrases.Cut(word, MaxQuotedLength);
        throw block.Error("allow", $"has the unknown scope '{quoted}'. The scopes are: {ScopeNames}.");
    }

    private static NamedToken Load(Declared token)
    {
        try
        {
            return new NamedToken(token.Block.Name, Token.FromFile(token.File), token.Scopes);
        }
        catch (ConfigException e)
        {
            throw token.Block.Error("file", $"cannot be used. {e.Message}");
        }
    }

    private sealed record Declared(Section Block, string File, Permission[] Scopes);
}
