using System.Net;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Mq.Host.Http.Wire;

namespace Mq.Host.Http;

/// <summary>Where the host listens: a loopback address, since nothing checks who is asking.</summary>
internal sealed class ListenAddress
{
    private readonly Uri _url;
    private readonly IPAddress? _ip;

    private ListenAddress(Uri url, IPAddress? ip) => (_url, _ip) = (url, ip);

    public static ListenAddress Parse(string text)
    {
        const string Name = "--listen (or http.listen)";
        if (!Uri.TryCreate(text, UriKind.Absolute, out var url) || url is not { Scheme: "http", PathAndQuery: "/", UserInfo: "", Fragment: "" })
            throw Parameters.Invalid(Name, text, "a URL such as http://127.0.0.1:7070");
        var ip = IPAddress.TryParse(url.DnsSafeHost, out var parsed) ? parsed : null;
        return (ip is null ? url.Host == "localhost" : IPAddress.IsLoopback(ip))
            ? new ListenAddress(url, ip)
            : throw Parameters.Invalid(Name, text, "a loopback address such as http://127.0.0.1:7070, because requests are not authenticated");
    }

    public void Bind(KestrelServerOptions kestrel)
    {
        // Kestrel cannot pick one free port for both of localhost's addresses.
        if (_ip is null && _url.Port != 0)
            kestrel.ListenLocalhost(_url.Port);
        else
            kestrel.Listen(_ip ?? IPAddress.Loopback, _url.Port);
    }

    public override string ToString() => _url.GetLeftPart(UriPartial.Authority);
}
