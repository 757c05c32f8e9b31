namespace Mq;

/// <summary>Counts each group's messages in a batch that is being made, so that the batch can fit its groups.</summary>
/// <param name="limit">The most messages of one group, or null if there is no limit.</param>
internal sealed class GroupTally(int? limit)
{
    private Dictionary<string, int>? _counts;

    /// <summary>Counts the messages, and returns whether their groups are still within the limit.</summary>
    public bool Add(params ReadOnlySpan<Message> messages)
    {
        if (limit is null)
            return true;
        var fits = true;
        foreach (var message in messages)
        {
            if (message.Group is not { } group)
                continue;
            _counts ??= [];
            _counts[group] = _counts.GetValueOrDefault(group) + 1;
            fits &= _counts[group] <= limit;
        }
        return fits;
    }
}
