using System.Buffers.Binary;
using System.Security.Cryptography;
using System.Text;

namespace Mq;

/// <summary>What a producer must know to make batches that a queue can take.</summary>
/// <param name="Partitions">How many partitions the queue has. A batch is one commit in one of them.</param>
/// <param name="BatchMessages">The most messages in a batch. One this large waits until its partition is empty.</param>
/// <param name="BatchBytes">The most bytes in a batch, counting bodies, keys and headers.</param>
/// <param name="MaxMessageSize">The most bytes in one body.</param>
/// <param name="DedupeWindow">How long a de-duplication key is remembered.</param>
public sealed record PublishLimits(
    int Partitions,
    int BatchMessages,
    long BatchBytes,
    int MaxMessageSize,
    TimeSpan DedupeWindow
)
{
    /// <summary>
    /// The most messages of one group in a batch, or null if groups have no limit of their own. A batch with so many
    /// waits until its partition has none of that group.
    /// </summary>
    public int? GroupMessages { get; init; }

    /// <summary>The partition of a key, or of a checkpoint's name.</summary>
    public int PartitionOf(string key) => PartitionOf(key, Partitions);

    /// <summary>A message's partition, or null if any will do, since it has no key or de-duplication key.</summary>
    public int? PartitionOf(Message message) => message.RoutingKey is { } key ? PartitionOf(key) : null;

    /// <summary>Stored messages depend on this, so it never changes.</summary>
    internal static int PartitionOf(string key, int partitions)
    {
        if (partitions == 1)
            return 0;
        var hash = SHA256.HashData(Encoding.UTF8.GetBytes(key));
        return (int)(BinaryPrimitives.ReadUInt32BigEndian(hash) % (uint)partitions);
    }
}
