using static System.FormattableString;

namespace Mq.EntityFrameworkCore.Relay;

/// <summary>What a queue's lanes were started for. If any of it changes, they are started again.</summary>
internal sealed record Route(IMessageQueue Queue, PublishLimits Limits, string OutboxName)
{
    /// <summary>
    /// A checkpoint's name for each partition. A batch goes where its checkpoint's name hashes to, so names are tried
    /// in turn. Queues hold checkpoints under these names, so this never changes.
    /// </summary>
    public string[] CheckpointNames()
    {
        var names = new string?[Limits.Partitions];
        var missing = names.Length;
        for (var number = 0; missing > 0; number++)
        {
            var name = Invariant($"outbox-{OutboxName}-{number}");
            var partition = Limits.PartitionOf(name);
            if (names[partition] is not null)
                continue;
            names[partition] = name;
            missing--;
        }
        return names!;
    }
}
