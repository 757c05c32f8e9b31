using System.Runtime.InteropServices;

namespace Mq.Rules;

/// <summary>How many of a group's messages are pending, and how many are dead letters.</summary>
internal readonly record struct GroupSize(int Pending, int Dead);

/// <summary>The size of each group that has messages.</summary>
internal sealed class GroupSizes
{
    private readonly Dictionary<string, GroupSize> _sizes = [];

    // The groups that have dead letters, those with the most first.
    private readonly SortedSet<(string Group, int Dead)> _byDead = new(
        Comparer<(string Group, int Dead)>.Create(
            (a, b) => a.Dead != b.Dead ? b.Dead.CompareTo(a.Dead) : string.CompareOrdinal(a.Group, b.Group)
        )
    );

    /// <summary>Told of each group that loses a pending message or a dead letter.</summary>
    public Action<string>? OnShrunk { get; set; }

    public IReadOnlyDictionary<string, GroupSize> All => _sizes;

    public GroupSize this[string group] => _sizes.GetValueOrDefault(group);

    public IEnumerable<string> WithMoreDeadThan(int count) =>
        _byDead.TakeWhile(entry => entry.Dead > count).Select(entry => entry.Group);

    /// <summary>Counts a message that is added (1) or removed (-1).</summary>
    public void Count(StoredMessage message, int change)
    {
        if (message.Content.Group is not { } group)
            return;
        ref var size = ref CollectionsMarshal.GetValueRefOrAddDefault(_sizes, group, out _);
        if (message.State == MessageState.Dead)
        {
            _byDead.Remove((group, size.Dead));
            size = size with { Dead = size.Dead + change };
            if (size.Dead > 0)
                _byDead.Add((group, size.Dead));
        }
        else
        {
            size = size with { Pending = size.Pending + change };
        }
        if (size == default)
            _sizes.Remove(group);
        if (change < 0)
            OnShrunk?.Invoke(group);
    }
}
