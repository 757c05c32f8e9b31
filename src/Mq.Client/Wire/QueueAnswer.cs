using System.Text.Json.Serialization;

namespace Mq.Client.Wire;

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
    OrderedDictionary<string, ConsumerStatus> Consumers
)
{
    public static QueueAnswer Of(QueueStatus s, string? source) =>
        new(
            s.Name,
            s.Partitions,
            s.Capacity,
            s.Depth,
            s.Remaining,
            s.Bytes,
            s.MaxBytes,
            s.MaxMessageSize,
            s.WaitingProducers,
            s.Accepted,
            s.Completed,
            s.Unmatched,
            s.Cancelled,
            s.Dead,
            s.LatencySeconds,
            source,
            s.Backlogs(),
            new(s.Consumers.Select(c => KeyValuePair.Create(c.Name, c)))
        );

    public QueueStatus ToStatus() =>
        new()
        {
            Name = Name,
            Partitions = Partitions,
            Capacity = Capacity,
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
            Consumers = [.. Consumers.Values],
        };
}
