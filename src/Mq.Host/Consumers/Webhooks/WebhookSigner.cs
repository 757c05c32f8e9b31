using System.Buffers.Text;
using System.Security.Cryptography;
using System.Text;

namespace Mq.Host.Consumers.Webhooks;

/// <summary>Makes the symmetric signatures of Standard Webhooks.</summary>
internal sealed class WebhookSigner(IReadOnlyList<byte[]> keys)
{
    public const int MinKeyBytes = 24;

    private const string Prefix = "whsec_";

    /// <summary>Reads secrets with white space between them. Null if there is none, or one is not a secret.</summary>
    public static WebhookSigner? Parse(string secrets)
    {
        var words = secrets.Split(separator: (char[]?)null, StringSplitOptions.RemoveEmptyEntries);
        var keys = new List<byte[]>();
        foreach (var secret in words)
        {
            var base64 = secret.StartsWith(Prefix, StringComparison.Ordinal) ? secret[Prefix.Length..] : secret;
            if (!Base64.IsValid(base64, out var keyBytes) || keyBytes < MinKeyBytes)
                return null;
            keys.Add(Convert.FromBase64String(base64));
        }
        return keys.Count > 0 ? new WebhookSigner(keys) : null;
    }

    /// <summary>
    /// The value of <c>webhook-signature</c>: one signature for each secret, over the body's own bytes.
    /// </summary>
    public string Sign(string id, string timestamp, ReadOnlyMemory<byte> body) =>
        string.Join(' ', keys.Select(key => SignWith(key, id, timestamp, body.Span)));

    private static string SignWith(byte[] key, string id, string timestamp, ReadOnlySpan<byte> body)
    {
        using var hmac = IncrementalHash.CreateHMAC(HashAlgorithmName.SHA256, key);
        hmac.AppendData(Encoding.ASCII.GetBytes($"{id}.{timestamp}."));
        hmac.AppendData(body);
        return "v1," + Convert.ToBase64String(hmac.GetHashAndReset());
    }
}
