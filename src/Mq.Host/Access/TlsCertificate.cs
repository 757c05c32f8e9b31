using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Mq.Host.Text;

namespace Mq.Host.Access;

/// <summary>A certificate with its private key, and the chain of certificates that vouch for it.</summary>
internal sealed record TlsCertificate(X509Certificate2 Certificate, X509Certificate2Collection Chain, string? Password)
{
    public static bool IsPkcs12(string path) => Path.GetExtension(path).ToLowerInvariant() is ".pfx" or ".p12";

    /// <summary>Reads a block with the keys <c>certificate</c>, <c>key</c> and <c>password-file</c>.</summary>
    /// <returns>Null if the block is empty.</returns>
    public static TlsCertificate? Read(Section tls)
    {
        if (tls.IsEmpty)
            return null;
        var file = Values.File(tls.Folder);
        var keyFile = tls.Get("key", file);
        var passwordFile = tls.Get("password-file", file);
        var certificateFile = tls.Require("certificate", file);
        try
        {
            var password = passwordFile is null ? null : ConfigText.Read(passwordFile).Trim('\n');
            return Load(certificateFile, keyFile, password);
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

    private static TlsCertificate Load(string path, string? keyFile, string? password)
    {
        var all = IsPkcs12(path)
            ? X509CertificateLoader.LoadPkcs12CollectionFromFile(path, password)
            : LoadPem(path, keyFile, password);
        var own = all.FirstOrDefault(certificate => certificate.HasPrivateKey);
        if (own is null)
            throw new CryptographicException("It has no private key.");
        X509Certificate2Collection chain = [.. all.Where(certificate => !certificate.Equals(own))];
        return new TlsCertificate(own, chain, password);
    }

    private static X509Certificate2Collection LoadPem(string path, string? keyFile, string? password)
    {
        using var withKey = password is null
            ? X509Certificate2.CreateFromPemFile(path, keyFile)
            : X509Certificate2.CreateFromEncryptedPemFile(path, password, keyFile);
        // Windows cannot serve with a key that is only in memory. A round trip through PKCS #12 gives a stored key.
        var reloaded = X509CertificateLoader.LoadPkcs12(withKey.Export(X509ContentType.Pkcs12), password: null);
        X509Certificate2Collection all = [reloaded];
        all.ImportFromPemFile(path);
        return all;
    }
}
