namespace Mq.Rules;

/// <summary>
/// The dead letters that one redrive has yet to run, in their order. Those of a full group are set aside until it has
/// room, so that the others pass them.
/// </summary>
internal sealed class RedriveOrder
{
    private readonly Queue<MessageId> _unseen = [];
    private readonly Dictionary<string, Queue<MessageId>> _setAside = [];

    // Groups with dead letters set aside, which may have room now.
    private readonly Queue<string> _toReview = [];
    private readonly HashSet<string> _full = [];

    public IEnumerable<MessageId> All => _setAside.Values.SelectMany(ids => ids).Concat(_unseen);

    public bool IsEmpty => _unseen.Count == 0 && _setAside.Count == 0;

    /// <summary>All that is left waits for groups that are full.</summary>
    public bool IsHeldByGroups => _unseen.Count == 0 && _toReview.Count == 0 && _setAside.Count > 0;

    public void Add(MessageId id) => _unseen.Enqueue(id);

    public void OnRoomIn(string group)
    {
        if (_full.Remove(group))
            _toReview.Enqueue(group);
    }

    /// <summary>
    /// The first dead letter whose group has room. Ids for which <paramref name="find"/> has none are dropped.
    /// </summary>
    public StoredMessage? Peek(Func<MessageId, StoredMessage?> find, GroupRoom room)
    {
        while (_toReview.TryPeek(out var group))
        {
            var message = FirstOf(_setAside[group], find);
            if (message is not null && room.FitsRedrive(message))
                return message;
            _toReview.Dequeue();
            if (message is null)
                _setAside.Remove(group);
            else
                _full.Add(group);
        }
        while (FirstOf(_unseen, find) is { } message)
        {
            var group = message.Content.Group;
            if (group is null || (!_full.Contains(group) && room.FitsRedrive(message)))
                return message;
            if (_full.Add(group))
                _setAside.Add(group, []);
            _setAside[group].Enqueue(_unseen.Dequeue());
        }
        return null;
    }

    /// <summary>Removes what <see cref="Peek"/> has just returned.</summary>
    public void RemoveFirst()
    {
        var ids = _toReview.TryPeek(out var group) ? _setAside[group] : _unseen;
        ids.Dequeue();
    }

    private static StoredMessage? FirstOf(Queue<MessageId> ids, Func<MessageId, StoredMessage?> find)
    {
        while (ids.TryPeek(out var id))
        {
            if (find(id) is { } message)
                return message;
            ids.Dequeue();
        }
        return null;
    }
}
