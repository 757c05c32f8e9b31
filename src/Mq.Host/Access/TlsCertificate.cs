using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Mq.Host.Text;

namespace Mq.Host.Access;

/// <summary>A certificate with its key, and those that vouch for it, from a block with <c>certificate</c>, <c>key</c> and <c>password-file</c>.</summary>
internal sealed record TlsCertificate(X509Certificate2 Certificate, X509Certificate2Collection Chain, string? Password)
{
    public static bool IsPkcs12(string path) => Path.GetExtension(path).ToLowerInvariant() is ".pfx" or ".p12";

    public static TlsCertificate? Read(Section tls)
    {
        if (tls.IsEmpty)
            return null;
        var file = Values.File(tls.Folder);
        var (key, passwordFile, path) = (
            tls.Get("key", file),
            tls.Get("password-file", file),
            tls.Require("certificate", file)
        );
        try
        {
            var password = passwordFile is null ? null : ConfigText.Read(passwordFile).Trim('\n');
            var all = IsPkcs12(path)
                ? X509CertificateLoader.LoadPkcs12CollectionFromFile(path, password)
                : FromPem(path, key, password);
            var own = all.FirstOrDefault(certificate => certificate.HasPrivateKey)
                ?? throw new CryptographicException("It has no private key.");
            return new TlsCertificate(own, [.. all.Where(certificate => !certificate.Equals(own))], password);
        }
        catch (ConfigException e)
        {
            throw tls.Error("password-file", $"cannot be used: {e.Message}");
        }
        catch (Exception e)
            when (e is CryptographicException or IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw tls.Error("certificate", $"cannot be loaded with its key: {e.GetBaseException().Message}");
        }
    }

    private static X509Certificate2Collection FromPem(string path, string? key, string? password)
    {
        using var pair = password is null
            ? X509Certificate2.CreateFromPemFile(path, key)
            : X509Certificate2.CreateFromEncryptedPemFile(path, password, key);
        // Windows cannot serve with a key that is only in memory, and this copy's is not.
        X509Certificate2Collection all = [X509CertificateLoader.LoadPkcs12(pair.Export(X509ContentType.Pkcs12), null)];
        all.ImportFromPemFile(path);
        return all;
    }
}
