namespace Mq.Cluster;

/// <summary>
/// Where a node listens to the others. The defaults suit nodes that share a network with their database.
/// </summary>
public sealed class NodeOptions
{
    /// <summary>
    /// The host name or IP address at which other nodes reach this one. The default is the address that this machine
    /// uses to reach the database.
    /// </summary>
    public string? Hostname { get; set; }

    /// <summary>The port at which other nodes reach this one. The default is any free port.</summary>
    public int? Port { get; set; }

    /// <summary>
    /// The address to listen at, if it is not <see cref="Hostname"/>, such as 0.0.0.0 in a container.
    /// </summary>
    public string? BindHostname { get; set; }

    /// <summary>The port to listen at, if <see cref="Port"/> is forwarded to another.</summary>
    public int? BindPort { get; set; }

    internal void Validate()
    {
        Require.That(
            Hostname is null || (IsHost(Hostname) && Hostname is not ("0.0.0.0" or "::")),
            "A node's Hostname must be a host name or IP address that other nodes reach."
        );
        Require.That(
            BindHostname is null || IsHost(BindHostname),
            "A node's BindHostname must be a host name or IP address."
        );
        Require.That(IsPort(Port) && IsPort(BindPort), "A node's Port and BindPort must be from 1 to 65535.");
    }

    private static bool IsHost(string text) => Uri.CheckHostName(text) != UriHostNameType.Unknown;

    private static bool IsPort(int? port) => port is null or (> 0 and <= ushort.MaxValue);
}
