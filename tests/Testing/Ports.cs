using System.Net;
using System.Net.Sockets;

namespace Mq.Testing;

internal static class Ports
{
    /// <summary>A loopback port, for a server that cannot pick its own.</summary>
    public static int Free()
    {
        using var listener = new TcpListener(IPAddress.Loopback, 0);
        listener.Start();
        return ((IPEndPoint)listener.LocalEndpoint).Port;
    }
}
