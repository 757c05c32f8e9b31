using System.Net.Security;
using System.Security.Authentication;
using System.Security.Cryptography.X509Certificates;
using Akka.Actor;
using Akka.Configuration;

namespace Mq.Cluster.Remoting;

/// <summary>TLS between nodes that each have a certificate in a file, which the others' machines trust.</summary>
internal sealed class CertificateFileTransport : TlsTransport
{
    private readonly SslPolicyErrors _ignoredErrors;

    public CertificateFileTransport(ActorSystem system, Config config)
        : base(system, config)
    {
        var path = config.GetString("ssl.certificate.path");
        var all = X509CertificateLoader.LoadPkcs12CollectionFromFile(
            path,
            config.GetString("ssl.certificate.password")
        );
        var own = all.FirstOrDefault(certificate => certificate.HasPrivateKey);
        if (own is null)
            throw new AuthenticationException($"The certificate in {path} has no private key.");
        Certificate = SslStreamCertificateContext.Create(own, additionalCertificates: all, offline: true);
        if (config.GetBoolean("ssl.suppress-validation"))
            _ignoredErrors |= SslPolicyErrors.RemoteCertificateChainErrors;
        if (!config.GetBoolean("ssl.validate-certificate-hostname"))
            _ignoredErrors |= SslPolicyErrors.RemoteCertificateNameMismatch;
    }

    protected override SslStreamCertificateContext Certificate { get; }

    protected override string? FindFault(SslPolicyErrors errors, X509Chain? chain)
    {
        errors &= ~_ignoredErrors;
        if (errors == SslPolicyErrors.None)
            return null;
        if (errors == SslPolicyErrors.RemoteCertificateNameMismatch)
            return "The other node's certificate does not have its host name.";
        var reasons = chain?.ChainStatus.Select(status => status.StatusInformation.Trim()) ?? [];
        return $"This machine does not trust the other node's certificate: {string.Join("; ", reasons)}.";
    }
}
