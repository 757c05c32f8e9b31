using System.Security.Cryptography;
using Mq.Cluster.Wire;
using Mq.Runtime;

namespace Mq.Cluster.Sharding;

/// <summary>
/// Sums up the part of a queue's declaration that decides which steps a message takes. Limits and timings are left
/// out, so partitions stay spread over nodes that differ only in those.
/// </summary>
internal static class GraphFingerprint
{
    private const int Digits = 16;

    public static string Of(DeclaredQueue queue)
    {
        var consumers = queue
            .Consumers.OrderBy(consumer => consumer.Name, StringComparer.Ordinal)
            .Select(consumer =>
                new object?[]
                {
                    consumer.Name,
                    consumer.Pull,
                    consumer.Signal,
                    consumer.After,
                    consumer.RunOn,
                    consumer.Formerly,
                    consumer.Filter,
                    consumer.FurtherFilters,
                    consumer.Predicate is not null,
                }
            );
        var schedules = queue
            .Spec.Schedules.OrderBy(schedule => schedule.Name, StringComparer.Ordinal)
            .Select(schedule => new[] { schedule.Name, schedule.Calendar.Cron, schedule.Calendar.TimeZone });
        var types = queue.Serializer.TypeNames.Order(StringComparer.Ordinal);
        object[] graph = [consumers.ToList(), schedules.ToList(), types.ToList()];
        return Convert.ToHexStringLower(SHA256.HashData(WireJson.Of(graph)))[..Digits];
    }
}
