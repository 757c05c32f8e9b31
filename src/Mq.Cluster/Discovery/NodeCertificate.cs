using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace Mq.Cluster.Discovery;

/// <summary>The certificate that a node makes for itself at each start.</summary>
internal static class NodeCertificate
{
    public static X509Certificate2 Create()
    {
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var request = new CertificateRequest("CN=Mq node", key, HashAlgorithmName.SHA256);
        // Only the fingerprint is checked, so the dates play no part.
        using var certificate = request.CreateSelfSigned(DateTimeOffset.UnixEpoch, DateTimeOffset.UtcNow.AddYears(20));
        // Windows cannot serve with a key that is only in memory. A round trip through PKCS #12 gives a stored key.
        return X509CertificateLoader.LoadPkcs12(certificate.Export(X509ContentType.Pkcs12), password: null);
    }

    public static string FingerprintOf(X509Certificate certificate) =>
        certificate.GetCertHashString(HashAlgorithmName.SHA256);
}
