using Akka.Configuration;
using Mq.AspNetCore.Access;
using Mq.Cluster;
using Mq.Host.Access;

namespace Mq.Host.Configuration;

/// <summary>The block <c>mq.cluster</c>.</summary>
internal static class ClusterKeys
{
    private const string DefaultHostnameWithSeeds = "127.0.0.1";
    private const int DefaultPortWithSeeds = 4053;

    private static readonly ValueKind<string> Hostname = Values.Text.Where(
        "a host name or IPv4 address that other nodes reach, not 0.0.0.0",
        IsReachableHost
    );

    private static readonly ValueKind<string> BindHostname = Values.Text.Where("a host name or IPv4 address", IsHost);

    private static readonly ValueKind<int?> Port = Values.Count(1, ushort.MaxValue).Select(port => (int?)port);

    private static readonly ValueKind<string[]> Seeds = Values.Texts.Where(
        "a list such as [\"127.0.0.1:4053\"]",
        list => list.Length > 0 && list.All(IsSeed)
    );

    /// <summary>Makes the options those of a node.</summary>
    public static void Read(Section cluster, MqOptions options, string connectionString)
    {
        var hasDiscovery = cluster.Get("discovery", Values.OneOf("postgres")) is not null;
        var seeds = cluster.Get("seeds", Seeds);
        if (hasDiscovery)
        {
            if (seeds is not null)
                throw cluster.Error("seeds", "cannot be set beside discovery, which finds the other nodes.");
            if (!cluster.Child("tls").IsEmpty)
                throw cluster.Error(
                    "tls",
                    "cannot be set beside discovery, with which nodes make their own certificates."
                );
            options.UsePostgresCluster(connectionString, node => ReadAddress(cluster, node));
            return;
        }
        if (seeds is null)
            throw cluster.Error("seeds", "is missing. Set it, or set discovery = postgres in its place.");
        options.NodeSettings = NodeSettings.QuickFailover.WithFallback(ReadWithSeeds(cluster, seeds));
        options.UseCluster();
    }

    private static void ReadAddress(Section cluster, NodeOptions node)
    {
        node.Hostname = cluster.Get("hostname", Hostname);
        node.Port = cluster.Get("port", Port);
        node.BindHostname = cluster.Get("bind-hostname", BindHostname);
        node.BindPort = cluster.Get("bind-port", Port);
    }

    private static Config ReadWithSeeds(Section cluster, string[] seeds)
    {
        var node = new NodeOptions();
        ReadAddress(cluster, node);
        node.Port ??= DefaultPortWithSeeds;
        var hostname = node.Hostname ?? DefaultHostnameWithSeeds;
        var tls = cluster.Child("tls");
        if (!tls.IsEmpty)
            return ReadWithTls(tls, seeds, hostname, node);

        RequireLoopback(cluster, "hostname", hostname);
        RequireLoopback(cluster, "bind-hostname", node.BindHostname ?? hostname);
        return NodeSettings.WithSeeds("mq", seeds, hostname, node, certificate: null, password: null);
    }

    private static Config ReadWithTls(Section tls, string[] seeds, string hostname, NodeOptions node)
    {
        var checksHostname = tls.Get("check-hostname", Values.Switch, true);
        var pkcs12File = Values.File(tls.Folder).Where("a .pfx or .p12 file", TlsCertificate.IsPkcs12);
        var path = tls.Require("certificate", pkcs12File);
        var certificate = TlsCertificate.Read(tls)!;
        var settings = NodeSettings.WithSeeds("mq", seeds, hostname, node, path, certificate.Password);
        if (!checksHostname)
        {
            return ConfigurationFactory
                .ParseString("akka.remote.dot-netty.tcp.ssl.validate-certificate-hostname = off")
                .WithFallback(settings);
        }
        if (!certificate.Certificate.MatchesHostname(hostname))
        {
            throw tls.Error(
                "certificate",
                $"is not for {hostname}, so other nodes would refuse it. "
                    + "Use one that has cluster.hostname, or set check-hostname = off on all nodes."
            );
        }
        return settings;
    }

    private static void RequireLoopback(Section cluster, string key, string host)
    {
        if (!Loopback.IsLoopback(host))
            throw cluster.Error(
                key,
                "must be a loopback address unless cluster.tls is set: whoever reaches this port controls the node."
            );
    }

    private static bool IsHost(string text) => Uri.CheckHostName(text) is UriHostNameType.Dns or UriHostNameType.IPv4;

    private static bool IsReachableHost(string text) => IsHost(text) && text != "0.0.0.0";

    private static bool IsSeed(string text)
    {
        var parts = text.Split(':');
        return parts.Length == 2 && IsReachableHost(parts[0]) && IsPort(parts[1]);
    }

    private static bool IsPort(string text) => ushort.TryParse(text, out var port) && port > 0;
}
