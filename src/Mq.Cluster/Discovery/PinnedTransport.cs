using System.Net.Security;
using System.Security.Authentication;
using System.Security.Cryptography.X509Certificates;
using Akka.Actor;
using Akka.Configuration;
using Mq.Cluster.Remoting;

namespace Mq.Cluster.Discovery;

/// <summary>TLS between nodes that trust exactly the certificates whose fingerprints are in their database.</summary>
internal sealed class PinnedTransport(ActorSystem system, Config config) : TlsTransport(system, config)
{
    private readonly NodeDiscovery _discovery = NodeDiscovery.Of(system);

    protected override SslStreamCertificateContext Certificate => _discovery.Certificate;

    // The handshake proves only that the other end has its certificate's key.
    protected override string? FindFault(SslPolicyErrors errors, X509Chain? chain) => null;

    protected override async Task RequireKnownAsync(X509Certificate certificate, CancellationToken cancellationToken)
    {
        var fingerprint = NodeCertificate.FingerprintOf(certificate);
        if (!await _discovery.IsListedAsync(fingerprint, cancellationToken).ConfigureAwait(false))
            throw new AuthenticationException("The other end is not a node that this database lists.");
    }

    // A stranger's certificate must not make this node fetch anything.
    protected override X509ChainPolicy CreateChainPolicy() =>
        new()
        {
            DisableCertificateDownloads = true,
            RevocationMode = X509RevocationMode.NoCheck,
            TrustMode = X509ChainTrustMode.CustomRootTrust,
        };
}
