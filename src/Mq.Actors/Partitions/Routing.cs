using System.Buffers.Binary;
using System.Security.Cryptography;
using System.Text;
using Mq.Rules;

namespace Mq.Partitions;

/// <summary>Which partition a key belongs to. Stored messages depend on this, so it never changes.</summary>
internal static class Routing
{
    public static int Of(string key, int partitions) =>
        (int)(BinaryPrimitives.ReadUInt32BigEndian(SHA256.HashData(Encoding.UTF8.GetBytes(key))) % (uint)partitions);

    /// <summary>Null if any partition will do. A queue with one has nothing to tell apart.</summary>
    public static int? Of(Message message, int partitions) =>
        partitions > 1 && KeyOf(message) is { } key ? Of(key, partitions) : null;

    /// <summary>Null if any partition will do.</summary>
    public static int? Of(Publish publish, int partitions)
    {
        var keys = publish.Messages.Select(KeyOf).Append(publish.Checkpoint?.Name).OfType<string>().Distinct();
        var chosen = keys.Select(key => (int?)Of(key, partitions)).Distinct().Take(2).ToList();
        Require.That(
            chosen.Count < 2,
            "A batch is one commit in one partition, but these keys belong to several. Give a batch one key, or publish its messages one by one."
        );
        return chosen.FirstOrDefault();
    }

    /// <summary>A lease begins with its message's id. The first partition says of any other text that it is stale.</summary>
    public static int OfLease(string? lease, int partitions) =>
        MessageId.TryParse(lease?.Split('.')[0], out var id) && id.Partition < partitions ? id.Partition : 0;

    private static string? KeyOf(Message message) => message.Key ?? message.DedupeKey;
}
