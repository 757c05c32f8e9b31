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
    private readonly IPAddress? _ip;
    private readonly TlsCertificate? _tls;

    /// <exception cref="MqException">The address is not one, or is not protected as it must be.</exception>
    public ListenEndpoint(string listen, Token? token, TlsCertificate? tls)
    {
        const string Name = "--listen (or http.listen)";
        if (!IsUrl(listen))
            throw Parameters.Invalid(Name, listen, "a URL such as http://127.0.0.1:7070");
        (_url, Token, _tls) = (new Uri(listen), token, tls);
        if (!IsLoopback && token is null)
            throw Parameters.Invalid(
                Name,
                listen,
                "a loopback address such as http://127.0.0.1:7070, unless there is a token in MQ_TOKEN or http.token-file"
            );
        if (!IPAddress.TryParse(_url.DnsSafeHost, out _ip) && !IsLoopback)
            throw Parameters.Invalid(Name, listen, "a URL with an IP address (0.0.0.0 for all) or localhost");
        if (_url.Scheme == "https" != tls is not null)
            throw Parameters.Invalid(
                Name,
                listen,
                tls is null
                    ? "an http URL, unless http.tls.certificate is set"
                    : "an https URL, since http.tls.certificate is set"
            );
    }

    public Token? Token { get; }

    /// <summary>What is allowed but unwise.</summary>
    public string? Warning =>
        IsLoopback ? null
        : Token!.IsGuessable ? "The token is short enough to guess. Make one with: openssl rand -hex 32"
        : _tls is null
            ? "The token and the messages cross the network in the clear. Set http.tls, or put a proxy with TLS in front."
        : null;

    private bool IsLoopback => Loopback.Is(_url.DnsSafeHost);

    public static bool IsUrl(string text) =>
        Uri.TryCreate(text, UriKind.Absolute, out var url)
        && url is { Scheme: "http" or "https", PathAndQuery: "/", UserInfo: "", Fragment: "" };

    public void Bind(KestrelServerOptions kestrel)
    {
        // Kestrel cannot pick one free port for both of localhost's addresses.
        if (_ip is null && _url.Port != 0)
            kestrel.ListenLocalhost(_url.Port, Secure);
        else
            kestrel.Listen(_ip ?? IPAddress.Loopback, _url.Port, Secure);
    }

    public override string ToString() => _url.GetLeftPart(UriPartial.Authority);

    private void Secure(ListenOptions listener)
    {
        if (_tls is not null)
            listener.UseHttps(
                new HttpsConnectionAdapterOptions
                {
                    ServerCertificate = _tls.Certificate,
                    ServerCertificateChain = _tls.Chain,
                }
            );
    }
}
