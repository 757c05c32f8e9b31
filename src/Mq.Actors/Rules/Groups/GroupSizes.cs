using System.Runtime.InteropServices;

namespace Mq.Rules;

/// <summary>How many of a group's messages are pending, and how many are dead letters.</summary>
internal readonly record struct GroupSize(int Pending, int Dead);

/// <summary>The size of each group that has messages.</summary>
internal sealed class GroupSizes
{
    private readonly Dictionary<string, GroupSize> _sizes = [];

    /// <summary>Told of each group that loses a pending message or a dead letter.</summary>
    public Action<string>? OnShrunk { get; set; }

    public IReadOnlyDictionary<string, GroupSize> All => _sizes;

    public GroupSize this[string group] => _sizes.GetValueOrDefault(group);

    /// <summary>Counts a message that is added (1) or removed (-1).</summary>
    public void Count(StoredMessage message, int change)
    {
        if (message.Content.Group is not { } group)
            return;
        ref var size = ref CollectionsMarshal.GetValueRefOrAddDefault(_sizes, group, out _);
        if (message.State == MessageState.Dead)
            size = size with { Dead = size.Dead + change };
        else
            size = size with { Pending = size.Pending + change };
        if (size == default)
            _sizes.Remove(group);
        if (change < 0)
            OnShrunk?.Invoke(group);
    }
}
