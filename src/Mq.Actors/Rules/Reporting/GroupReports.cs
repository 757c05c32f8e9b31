namespace Mq.Rules;

/// <summary>
/// The few groups that an operator should see, however many there are. It is for the rules' own thread.
/// </summary>
internal sealed class GroupReports(QueueState state, GroupRoom room, GroupWaitList waiting)
{
    private const int MaxShown = 10;

    /// <summary>Null if there are none.</summary>
    public static GroupStatus[]? LargestOf(IEnumerable<GroupStatus> groups)
    {
        var largest = groups
            .OrderByDescending(group => (group.Full, group.Depth, group.WaitingProducers, group.Dead))
            .ThenBy(group => group.Name, StringComparer.Ordinal)
            .Take(MaxShown)
            .ToArray();
        return largest.Length > 0 ? largest : null;
    }

    /// <inheritdoc cref="LargestOf"/>
    public GroupStatus[]? Largest()
    {
        // The smallest is on top, so one pass keeps the largest without sorting all.
        var largest = new PriorityQueue<string, (int Depth, int WaitingProducers, int Dead)>();
        foreach (var (name, size) in state.Groups.All)
        {
            var weight = (room.DepthOf(size), waiting.WaitingProducersOf(name), size.Dead);
            if (largest.Count < MaxShown)
                largest.Enqueue(name, weight);
            else
                largest.EnqueueDequeue(name, weight);
        }
        return LargestOf(largest.UnorderedItems.Select(item => StatusOf(item.Element)));
    }

    private GroupStatus StatusOf(string name)
    {
        var size = state.Groups[name];
        return new GroupStatus
        {
            Name = name,
            Depth = room.DepthOf(size),
            Dead = size.Dead,
            WaitingProducers = waiting.WaitingProducersOf(name),
            Full = room.IsFull(size),
        };
    }
}
