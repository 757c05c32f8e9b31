using System.Net;
using System.Net.NetworkInformation;
using System.Net.Sockets;
using Npgsql;

namespace Mq.Cluster.Discovery;

/// <summary>Chooses the address at which other nodes are likely to reach this one.</summary>
internal static class OwnAddress
{
    /// <summary>
    /// The one that this machine uses to reach the database, since all nodes are on a network with that.
    /// </summary>
    public static string Towards(NpgsqlConnectionStringBuilder database)
    {
        var host = FirstHostOf(database);
        var isUnixSocket = Path.IsPathRooted(host) || host.StartsWith('@');
        if (isUnixSocket)
            return IPAddress.Loopback.ToString();
        try
        {
            var addresses = Dns.GetHostAddresses(host);
            var server = addresses.FirstOrDefault(IsIPv4) ?? addresses[0];
            // Connecting a datagram socket only looks up the route, and sends nothing.
            using var socket = new Socket(server.AddressFamily, SocketType.Dgram, ProtocolType.Udp);
            socket.Connect(server, database.Port);
            return ((IPEndPoint)socket.LocalEndPoint!).Address.ToString();
        }
        catch (Exception e) when (e is SocketException or ArgumentException)
        {
            // In a container, the database's name may not resolve until it has started.
            return FirstOfMachine().ToString();
        }
    }

    private static string FirstHostOf(NpgsqlConnectionStringBuilder database)
    {
        var first = database.Host!.Split(',')[0].Trim();
        if (IPEndPoint.TryParse(first, out var endpoint))
            return endpoint.Address.ToString();
        return first.Split(':')[0];
    }

    private static IPAddress FirstOfMachine() =>
        NetworkInterface
            .GetAllNetworkInterfaces()
            .Where(network => network.OperationalStatus == OperationalStatus.Up)
            .SelectMany(network => network.GetIPProperties().UnicastAddresses)
            .Select(unicast => unicast.Address)
            .FirstOrDefault(address => IsIPv4(address) && !IPAddress.IsLoopback(address))
        ?? IPAddress.Loopback;

    private static bool IsIPv4(IPAddress address) => address.AddressFamily == AddressFamily.InterNetwork;
}
