using System.Net;
using Microsoft.AspNetCore.Hosting.Server;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Mq.AspNetCore.Requests;

namespace Mq.AspNetCore.Access;

/// <summary>Tells whether a request to an application comes straight from a program on the same machine.</summary>
internal sealed class LocalCallers(IServiceProvider services)
{
    private readonly bool _isTestServer =
        services.GetService<IServer>()?.GetType().FullName == "Microsoft.AspNetCore.TestHost.TestServer";

    private bool _hasWarned;

    /// <summary>No request can show a proxy that leaves no sign, so whoever deploys the application is told.</summary>
    public void WarnOfProxiesOnce()
    {
        const string Warning =
            "MapMq has no authorization, so it serves every caller that looks local. A proxy on this machine that "
            + "adds no X-Forwarded-For header makes everyone look local. Call RequireAuthorization on MapMq.";
        var hadWarned = Interlocked.Exchange(ref _hasWarned, true);
        if (!hadWarned && !services.GetRequiredService<IHostEnvironment>().IsDevelopment())
            services.GetRequiredService<ILogger<LocalCallers>>().LogWarning(Warning);
    }

    /// <summary>Says why the request is not local, or returns null if it is.</summary>
    public string? WhyNotLocal(HttpContext context)
    {
        var request = context.Request;
        if (Forwarding.IsForwarded(request))
            return "was forwarded by a proxy";
        // A bare proxy_pass in nginx adds no header and names the loopback address as the host. Only this shows it.
        if (HttpProtocol.IsHttp10(request.Protocol))
            return "uses HTTP/1.0, as proxies do";
        if (!IsLoopback(context.Connection.RemoteIpAddress) || !IsLoopback(context.Connection.LocalIpAddress))
            return "did not come over a loopback address";
        // By DNS rebinding, a page can point its own name at 127.0.0.1.
        if (!IsLocalName(request.Host.Host))
            return "names a host other than localhost or a loopback address";
        return null;
    }

    // Browsers resolve a name such as shop.dev.localhost themselves, and only to this machine.
    private static bool IsLocalName(string host) =>
        Loopback.IsLoopback(host) || host.EndsWith(".localhost", StringComparison.OrdinalIgnoreCase);

    // A test server has no addresses. Nor has a Unix socket or a named pipe, but there the caller is usually a proxy.
    private bool IsLoopback(IPAddress? address) => address is null ? _isTestServer : IPAddress.IsLoopback(address);
}
