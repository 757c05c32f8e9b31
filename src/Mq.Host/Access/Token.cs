using System.Security.Cryptography;
using System.Text;
using Mq.Host.Text;

namespace Mq.Host.Access;

/// <summary>The bearer token. No message, here or elsewhere, quotes it.</summary>
internal sealed class Token
{
    private const string Scheme = "Bearer ";

    private readonly string _text;

    private Token(string text) => _text = text;

    public string Header => Scheme + _text;

    public bool IsGuessable => _text.Length < 16;

    private byte[] Digest => field ??= SHA256.HashData(Encoding.UTF8.GetBytes(_text));

    public static Token? FromEnvironment() =>
        Environment.GetEnvironmentVariable("MQ_TOKEN") is { Length: > 0 } text ? Of(text, "MQ_TOKEN") : null;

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
        return Of(text, $"The token file {path}");
    }

    /// <summary>Compares digests, so the time taken tells neither the token's length nor how much of it was right.</summary>
    public bool IsIn(string header) =>
        header.StartsWith(Scheme, StringComparison.OrdinalIgnoreCase)
        && CryptographicOperations.FixedTimeEquals(
            SHA256.HashData(Encoding.UTF8.GetBytes(header[Scheme.Length..].Trim())),
            Digest
        );

    private static Token Of(string text, string source) =>
        text.Trim() is { Length: > 0 and <= 1024 } token && !token.AsSpan().ContainsAnyExceptInRange('!', '~')
            ? new Token(token)
            : throw new ConfigException(
                $"{source} must hold one word of 1 to 1,024 visible ASCII characters. Make one with: openssl rand -hex 32"
            );
}
