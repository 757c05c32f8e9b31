using System.Security.Cryptography;
using System.Text;
using Mq.Host.Text;

namespace Mq.Host.Access;

/// <summary>A bearer token. It never appears in an error or in the log.</summary>
internal sealed class Token
{
    private const string Scheme = "Bearer ";
    private const int MinSafeLength = 16;
    private const int MaxLength = 1024;

    private readonly string _text;

    private Token(string text) => _text = text;

    /// <summary>The value of an <c>Authorization</c> header that carries this token.</summary>
    public string Header => Scheme + _text;

    public bool IsGuessable => _text.Length < MinSafeLength;

    private byte[] Digest => field ??= SHA256.HashData(Encoding.UTF8.GetBytes(_text));

    /// <summary>What an <c>Authorization</c> header offers as its token, or null if it has another scheme.</summary>
    public static Token? FromHeader(string header) =>
        header.StartsWith(Scheme, StringComparison.OrdinalIgnoreCase)
            ? new Token(header[Scheme.Length..].Trim())
            : null;

    public static Token? FromEnvironment()
    {
        var text = Environment.GetEnvironmentVariable("MQ_TOKEN");
        return string.IsNullOrEmpty(text) ? null : Parse(text, "MQ_TOKEN");
    }

    public static Token FromFile(string path)
    {
        string text;
        try
        {
            text = ConfigText.Read(path);
        }
        catch (ConfigException e)
        {
            throw new ConfigException($"The token file {path}: {e.Message}");
        }
        return Parse(text, $"The token file {path}");
    }

    /// <summary>
    /// It compares digests, so the time taken tells neither a token's length nor how much of it was right.
    /// </summary>
    public bool Matches(Token other) => CryptographicOperations.FixedTimeEquals(Digest, other.Digest);

    private static Token Parse(string text, string source)
    {
        var token = text.Trim();
        var isVisibleAscii = !token.AsSpan().ContainsAnyExceptInRange('!', '~');
        if (token.Length == 0 || token.Length > MaxLength || !isVisibleAscii)
        {
            throw new ConfigException(
                $"{source} must hold one word of 1 to 1,024 visible ASCII characters. "
                    + "Make one with: openssl rand -hex 32"
            );
        }
        return new Token(token);
    }
}
