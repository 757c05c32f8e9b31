using System.Net;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Https;
using Mq.AspNetCore.Access;
using Mq.Client.Wire;

namespace Mq.Host.Access;

/// <summary>Where the host listens, and what protects that address.</summary>
internal sealed class ListenEndpoint
{
    private readonly Uri _url;
    private readonly TlsCertificate? _tls;

    // Null for localhost.
    private readonly IPAddress? _ip;

    /// <exception cref="MqException">The address is not valid, or is not protected as it must be.</exception>
    public ListenEndpoint(string listen, HostTokens tokens, TlsCertificate? tls)
    {
        if (!IsUrl(listen))
            throw MustBe("a URL such as http://127.0.0.1:7070");
        _url = new Uri(listen);
        _ip = IPAddress.TryParse(_url.DnsSafeHost, out var ip) ? ip : null;
        _tls = tls;
        Tokens = tokens;

        if (!IsLoopback && tokens.IsEmpty)
        {
            throw MustBe(
                "a loopback address such as http://127.0.0.1:7070, "
                    + "unless there is a token in MQ_TOKEN, http.token-file or http.tokens"
            );
        }
        if (!IsLoopback && _ip is null)
            throw MustBe("a URL with an IP address (0.0.0.0 for all) or localhost");
        var isHttps = _url.Scheme == "https";
        if (isHttps && tls is null)
            throw MustBe("an http URL, unless http.tls.certificate is set");
        if (!isHttps && tls is not null)
            throw MustBe("an https URL, since http.tls.certificate is set");

        Exception MustBe(string expected) => Parameters.Invalid("--listen (or http.listen)", listen, expected);
    }

    public HostTokens Tokens { get; }

    /// <summary>A warning about protection that is allowed but weak; null if there is nothing to warn of.</summary>
    public string? Warning
    {
        get
        {
            if (IsLoopback)
                return null;
            if (Tokens.Weakness is { } weakness)
                return weakness;
            if (_tls is null)
            {
                return "The token and the messages cross the network in the clear. "
                    + "Set http.tls, or put a proxy with TLS in front.";
            }
            return null;
        }
    }

    private bool IsLoopback => Loopback.IsLoopback(_url.DnsSafeHost);

    public static bool IsUrl(string text) =>
        Uri.TryCreate(text, UriKind.Absolute, out var url)
        && url is { Scheme: "http" or "https", PathAndQuery: "/", UserInfo: "", Fragment: "" };

    public void Bind(KestrelServerOptions kestrel)
    {
        // Kestrel cannot pick one free port for both of localhost's addresses.
        if (_ip is null && _url.Port != 0)
            kestrel.ListenLocalhost(_url.Port, ConfigureTls);
        else
            kestrel.Listen(_ip ?? IPAddress.Loopback, _url.Port, ConfigureTls);
    }

    public override string ToString() => _url.GetLeftPart(UriPartial.Authority);

    private void ConfigureTls(ListenOptions listener)
    {
        if (_tls is null)
            return;
        var https = new HttpsConnectionAdapterOptions
        {
            ServerCertificate = _tls.Certificate,
            ServerCertificateChain = _tls.Chain,
        };
        listener.UseHttps(https);
    }
}
