using Akka.Actor;

namespace Mq.Cluster.Sharding;

/// <summary>How nodes are named to users.</summary>
internal static class Addresses
{
    public static string NodeName(this Address address) => $"{address.Host}:{address.Port}";
}
