namespace Mq.Rules;

/// <summary>Whether groups can take more messages within group-capacity.</summary>
internal sealed class GroupRoom(QueueSpec queue, QueueState state)
{
    /// <summary>The dead letters beyond max-dead. They keep their slots, in their groups as in the queue.</summary>
    public int DeadSlots => queue.SlotsKeptBy(state.Dead);

    /// <summary>The group's slots in use.</summary>
    public int DepthOf(GroupSize size) => size.Pending + Math.Min(size.Dead, DeadSlots);

    public bool IsFull(GroupSize size) => DepthOf(size) >= queue.GroupCapacity;

    /// <summary>The first group that has no room for its part of these messages, or null if all fit.</summary>
    public string? FullGroupOf(IReadOnlyList<Message> messages)
    {
        if (queue.GroupCapacity is null)
            return null;
        if (messages is [var only])
            return only.Group is { } own && IsFull(state.Groups[own]) ? own : null;
        foreach (var (group, count) in CountByGroup(messages))
        {
            if (DepthOf(state.Groups[group]) + count > queue.GroupCapacity)
                return group;
        }
        return null;
    }

    public bool FitsRedrive(StoredMessage message)
    {
        if (queue.GroupCapacity is null || message.Content.Group is not { } group)
            return true;
        var size = state.Groups[group];
        // Its other dead letters must not keep it out for ever, so a group with nothing pending takes one.
        if (size.Pending == 0)
            return true;
        var deadSlotsAfter = Math.Min(size.Dead - 1, Math.Max(0, DeadSlots - 1));
        return size.Pending + 1 + deadSlotsAfter <= queue.GroupCapacity;
    }

    /// <summary>Says how full the group is.</summary>
    public string Describe(string group)
    {
        var size = state.Groups[group];
        var use = $"{DepthOf(size)} of {queue.GroupCapacity} messages, {NameOfLimit(queue)}";
        if (DepthOf(size) > size.Pending)
            use += "; its dead letters hold room until redriven or purged";
        return GroupRefusal.Describe(group, queue.Name, use);
    }

    /// <summary>Refuses a batch that has more messages of one group than the group can ever hold.</summary>
    public static void RequireCanFit(QueueSpec queue, Message[] messages)
    {
        if (queue.GroupCapacity is not { } limit || messages.Length <= limit)
            return;
        foreach (var (group, count) in CountByGroup(messages))
        {
            if (count <= limit)
                continue;
            throw new MqException(
                MqError.TooLarge,
                $"{count} messages of group '{group}' can never fit: {NameOfLimit(queue)} is {limit}. "
                    + "Send smaller batches."
            );
        }
    }

    private static string NameOfLimit(QueueSpec queue) =>
        queue.Partitions > 1 ? "the partition's share of group-capacity" : "group-capacity";

    private static IEnumerable<KeyValuePair<string, int>> CountByGroup(IEnumerable<Message> messages) =>
        messages.Select(message => message.Group).OfType<string>().CountBy(group => group);
}
