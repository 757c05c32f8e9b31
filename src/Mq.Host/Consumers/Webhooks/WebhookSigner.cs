using System.Buffers.Text;
using System.Security.Cryptography;
using System.Text;

namespace Mq.Host.Consumers.Webhooks;

/// <summary>Makes the symmetric signatures of Standard Webhooks.</summary>
internal sealed class WebhookSigner(IReadOnlyList<byte[]> keys)
{
    public const int LeastKeyBytes = 24;

    private const string Prefix = "whsec_";

    /// <summary>Reads secrets with white space between them. Null if there is none, or one is not a secret.</summary>
    public static WebhookSigner? Parse(string secrets)
    {
        var encoded = secrets
            .Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries)
            .Select(secret => secret.StartsWith(Prefix, StringComparison.Ordinal) ? secret[Prefix.Length..] : secret)
            .ToList();
        return
            encoded.Count > 0 && encoded.TrueForAll(key => Base64.IsValid(key, out var bytes) && bytes >= LeastKeyBytes)
            ? new WebhookSigner(encoded.ConvertAll(Convert.FromBase64String))
            : null;
    }

    /// <summary>The value of <c>webhook-signature</c>: one signature for each secret, over the body's own bytes.</summary>
    public string Sign(string id, string timestamp, ReadOnlyMemory<byte> body) =>
        string.Join(
            ' ',
            keys.Select(key =>
            {
                using var hmac = IncrementalHash.CreateHMAC(HashAlgorithmName.SHA256, key);
                hmac.AppendData(Encoding.ASCII.GetBytes($"{id}.{timestamp}."));
                hmac.AppendData(body.Span);
                return "v1," + Convert.ToBase64String(hmac.GetHashAndReset());
            })
        );
}
