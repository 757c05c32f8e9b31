using Akka.Configuration;
using Mq.AspNetCore.Access;
using Mq.Cluster;
using Mq.Host.Access;

namespace Mq.Host.Configuration;

/// <summary>The block <c>mq.cluster</c>, as settings for the actor system.</summary>
internal static class ClusterKeys
{
    private const int DefaultPort = 4053;

    private static readonly ValueKind<string> Hostname = Values.Text.Where(
        "a host name or IPv4 address that other nodes reach, not 0.0.0.0",
        IsHost
    );

    private static readonly ValueKind<string[]> Seeds = Values.Texts.Where(
        "a list such as [\"127.0.0.1:4053\"]",
        list => list.Length > 0 && list.All(IsSeed)
    );

    public static Config Read(Section cluster)
    {
        var hostname = cluster.Get("hostname", Hostname) ?? "127.0.0.1";
        var port = cluster.Get("port", Values.Count(1, ushort.MaxValue), DefaultPort);
        var seeds = cluster.Require("seeds", Seeds);
        var tls = cluster.Child("tls");
        if (tls.IsEmpty && !Loopback.IsLoopback(hostname))
            throw cluster.Error(
                "hostname",
                "must be a loopback address unless cluster.tls is set: whoever reaches this port controls the node."
            );
        var pkcs12File = Values.File(tls.Folder).Where("a .pfx or .p12 file", TlsCertificate.IsPkcs12);
        var certificate = tls.IsEmpty ? null : tls.Require("certificate", pkcs12File);
        var password = TlsCertificate.Read(tls)?.Password;
        return MqCluster.Settings("mq", seeds, hostname, port, certificate, password);
    }

    private static bool IsHost(string text)
    {
        var type = Uri.CheckHostName(text);
        return (type is UriHostNameType.Dns or UriHostNameType.IPv4) && text != "0.0.0.0";
    }

    private static bool IsSeed(string text)
    {
        var parts = text.Split(':');
        return parts.Length == 2 && IsHost(parts[0]) && IsPort(parts[1]);
    }

    private static bool IsPort(string text) => ushort.TryParse(text, out var port) && port > 0;
}
