using System.Globalization;

namespace Mq.Cluster.Sharding;

/// <summary>A partition's id, such as <c>orders.3</c>, names both its entity and its shard.</summary>
internal static class PartitionIds
{
    public static string Of(string queue, int partition) => FormattableString.Invariant($"{queue}.{partition}");

    public static string QueueOf(string id) => id[..id.LastIndexOf('.')];

    public static int NumberOf(string id) => int.Parse(id[(id.LastIndexOf('.') + 1)..], CultureInfo.InvariantCulture);
}
