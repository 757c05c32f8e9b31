namespace Mq;

/// <summary>
/// The groups, keys and checkpoints of the publishes that a producer passes over because a group is full. A later
/// publish that shares one must be passed over too.
/// </summary>
internal sealed class HeldOrders
{
    private readonly Dictionary<(Kind Kind, string Name), MqException> _refusals = [];

    private enum Kind
    {
        Group,
        Key,
        Checkpoint,
    }

    public void Add(ReadOnlySpan<Message> messages, Checkpoint? checkpoint, MqException refusal)
    {
        foreach (var message in messages)
        {
            Add(Kind.Group, message.Group, refusal);
            Add(Kind.Key, message.Key, refusal);
        }
        Add(Kind.Checkpoint, checkpoint?.Name, refusal);
    }

    /// <summary>
    /// The refusal that holds a publish whose order this one shares, or null if it may pass them all.
    /// </summary>
    public MqException? Find(ReadOnlySpan<Message> messages, Checkpoint? checkpoint)
    {
        foreach (var message in messages)
        {
            if ((Find(Kind.Group, message.Group) ?? Find(Kind.Key, message.Key)) is { } refusal)
                return refusal;
        }
        return Find(Kind.Checkpoint, checkpoint?.Name);
    }

    private void Add(Kind kind, string? name, MqException refusal)
    {
        if (name is not null)
            _refusals.TryAdd((kind, name), refusal);
    }

    private MqException? Find(Kind kind, string? name) =>
        name is null ? null : _refusals.GetValueOrDefault((kind, name));
}
