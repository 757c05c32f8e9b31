using Akka.Configuration;
using Mq.AspNetCore.Access;
using Mq.Cluster;
using Mq.Host.Access;

namespace Mq.Host.Configuration;

/// <summary>The block <c>mq.cluster</c>, as settings for the actor system.</summary>
internal static class ClusterKeys
{
    public static Config Read(Section cluster)
    {
        var hostname = cluster.Get(
            "hostname",
            Values.Text.Where("a host name or IPv4 address that other nodes reach, not 0.0.0.0", IsHost)
        ) ?? "127.0.0.1";
        var port = cluster.Get("port", Values.Count(1, 65_535), 4053);
        var seeds = cluster.Require(
            "seeds",
            Values.Texts.Where("a list such as [\"127.0.0.1:4053\"]", list => list.Length > 0 && list.All(IsSeed))
        );
        var tls = cluster.Child("tls");
        if (tls.IsEmpty && !Loopback.Is(hostname))
            throw cluster.Error(
                "hostname",
                "must be a loopback address unless cluster.tls is set: whoever reaches this port controls the node."
            );
        var certificate = tls.IsEmpty
            ? null
            : tls.Require("certificate", Values.File(tls.Folder).Where("a .pfx or .p12 file", TlsCertificate.IsPkcs12));
        return MqCluster.Settings("mq", seeds, hostname, port, certificate, TlsCertificate.Read(tls)?.Password);
    }

    private static bool IsHost(string text) =>
        Uri.CheckHostName(text) is UriHostNameType.Dns or UriHostNameType.IPv4 && text != "0.0.0.0";

    private static bool IsSeed(string text) =>
        text.Split(':') is [var host, var port] && IsHost(host) && ushort.TryParse(port, out var number) && number > 0;
}
