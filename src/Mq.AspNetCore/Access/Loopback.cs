using System.Net;

namespace Mq.AspNetCore.Access;

/// <summary>The names that only this machine can reach.</summary>
internal static class Loopback
{
    public static bool IsLoopback(string host) =>
        host.Equals("localhost", StringComparison.OrdinalIgnoreCase)
        || (IPAddress.TryParse(host, out var address) && IPAddress.IsLoopback(address));
}
