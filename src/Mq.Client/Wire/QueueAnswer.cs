using System.Text.Json.Serialization;

namespace Mq.Client.Wire;

/// <summary>The status of every queue.</summary>
/// <param name="Queues">Those that are declared.</param>
/// <param name="Stranded">Those that are not, and have messages; left out if there are none.</param>
internal sealed record QueuesAnswer(QueueAnswer[] Queues, IReadOnlyList<StrandedQueue>? Stranded = null);

/// <summary>A <see cref="QueueStatus"/> with its consumers by name, and what its file source has to say.</summary>
internal sealed record QueueAnswer(
    string Name,
    int Partitions,
    [property: JsonIgnore(Condition = JsonIgnoreCondition.Never)] int? Capacity,
    int Depth,
    [property: JsonIgnore(Condition = JsonIgnoreCondition.Never)] int? Remaining,
    long Bytes,
    long MaxBytes,
    int MaxMessageSize,
    int WaitingProducers,
    long Accepted,
    long Completed,
    long Unmatched,
    long Cancelled,
    int Dead,
    double LatencySeconds,
    string? Source,
    IReadOnlyList<Backlog> Backlogs,
    OrderedDictionary<string, ConsumerStatus> Consumers,
    IReadOnlyList<string>? Types = null,
    OrderedDictionary<string, ScheduleAnswer>? Schedules = null,
    int? GroupCapacity = null,
    IReadOnlyList<GroupStatus>? LargestGroups = null
)
{
    public static QueueAnswer Of(QueueStatus status, string? source) =>
        new(
            status.Name,
            status.Partitions,
            status.Capacity,
            status.Depth,
            status.Remaining,
            status.Bytes,
            status.MaxBytes,
            status.MaxMessageSize,
            status.WaitingProducers,
            status.Accepted,
            status.Completed,
            status.Unmatched,
            status.Cancelled,
            status.Dead,
            status.LatencySeconds,
            source,
            status.Backlogs(),
            new(status.Consumers.Select(consumer => KeyValuePair.Create(consumer.Name, consumer))),
            status.Types,
            status.Schedules.Count == 0 ? null : SchedulesAnswer.ByName(status.Schedules),
            status.GroupCapacity,
            status.LargestGroups
        );

    public QueueStatus ToStatus() =>
        new()
        {
            Name = Name,
            Partitions = Partitions,
            Capacity = Capacity,
            GroupCapacity = GroupCapacity,
            LargestGroups = LargestGroups,
            Depth = Depth,
            Bytes = Bytes,
            MaxBytes = MaxBytes,
            MaxMessageSize = MaxMessageSize,
            WaitingProducers = WaitingProducers,
            Accepted = Accepted,
            Completed = Completed,
            Unmatched = Unmatched,
            Cancelled = Cancelled,
            Dead = Dead,
            LatencySeconds = LatencySeconds,
            Types = Types,
            Consumers = [.. Consumers.Values],
            Schedules = Schedules?.Values.Select(schedule => schedule.ToStatus()).ToList() ?? [],
        };
}
