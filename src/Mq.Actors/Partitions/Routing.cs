using Mq.Rules;

namespace Mq.Partitions;

/// <summary>Which partition a key belongs to. Stored messages depend on this, so it never changes.</summary>
internal static class Routing
{
    public static int Of(string key, int partitions) => PublishLimits.PartitionOf(key, partitions);

    /// <summary>A message's partition, or null if any will do: it has no key, or there is only one.</summary>
    public static int? Of(Message message, int partitions)
    {
        var key = message.RoutingKey;
        if (key is null || partitions <= 1)
            return null;
        return Of(key, partitions);
    }

    /// <summary>The one partition of a batch's keys and checkpoint, or null if any will do.</summary>
    public static int? Of(Publish publish, int partitions)
    {
        var keys = publish
            .Messages.Select(message => message.RoutingKey)
            .Append(publish.Checkpoint?.Name)
            .OfType<string>();
        int? chosen = null;
        foreach (var key in keys.Distinct())
        {
            var partition = Of(key, partitions);
            Require.That(
                chosen is null || chosen == partition,
                "A batch is one commit in one partition, but these keys belong to several. "
                    + "Give a batch one key, or publish its messages one by one."
            );
            chosen = partition;
        }

        // A repeat must reach the partition that remembers the first copy.
        if (chosen is null && publish.Sequence is not null)
            return Of(publish.Sequence.Producer, partitions);
        return chosen;
    }

    /// <summary>
    /// A lease begins with its message's id. Any other text goes to the first partition, which says that it is stale.
    /// </summary>
    public static int OfLease(string? lease, int partitions)
    {
        if (!MessageId.TryParse(lease?.Split('.')[0], out var id))
            return 0;
        return id.Partition < partitions ? id.Partition : 0;
    }
}
