namespace Mq.Rules;

/// <summary>
/// Publishes that are held by a group, or behind a publish whose order they share. They wait apart, so that others
/// pass them. A group holds a publish when it is full, or in a hand-off when it is at a consumer's group-concurrency.
/// </summary>
internal sealed class GroupWaitList(QueueSpec queue, LiveConsumers consumers, GroupRoom room, CapacityCheck capacity)
{
    private readonly LinkedList<Command> _held = [];
    private readonly PublishLines _lines = new(consumers);

    // Held publishes for which something has changed.
    private readonly HashSet<Publish> _toReview = [];

    // No event tells of these, so each review looks at all. A hand-off's concurrency bounds their number.
    private readonly HashSet<Publish> _heldByConcurrency = [];

    public IReadOnlyCollection<Command> All => _held;

    public bool NeedsReview => _toReview.Count > 0;

    /// <summary>A group can hold a publish in this queue.</summary>
    private bool IsInUse => queue.GroupCapacity is not null || queue.IsHandOff;

    public int WaitingProducersOf(string group) => _lines.OfGroup(group)?.Count ?? 0;

    /// <summary>Whether the publish must wait here, if these are its messages that are no duplicates.</summary>
    public bool Holds(Publish publish, IReadOnlyList<Message> newMessages)
    {
        if (!IsInUse)
            return false;
        return _lines.FirstAheadOf(publish) is not null
            || room.FullGroupOf(newMessages) is not null
            || (newMessages.Count > 0 && CappedConsumerOf(publish) is not null);
    }

    /// <summary>For every publish that begins to wait, for whatever reason.</summary>
    public void OnWaiting(Publish publish)
    {
        if (IsInUse)
            _lines.Join(publish);
    }

    public void Add(Publish publish)
    {
        publish.WaitAtEndOf(_held);
        if (_lines.FirstAheadOf(publish) is null && CappedConsumerOf(publish) is not null)
            _heldByConcurrency.Add(publish);
    }

    /// <summary>For every publish that has waited, once it is accepted or refused.</summary>
    public void OnLeft(Publish publish)
    {
        if (!IsInUse)
            return;
        _toReview.Remove(publish);
        _heldByConcurrency.Remove(publish);
        _lines.Leave(publish).ForEach(MarkForReview);
    }

    public void OnRoomIn(string group)
    {
        if (_lines.OfGroup(group) is { } line)
            MarkForReview(line.First!.Value);
    }

    /// <summary>
    /// Moves those that may be free to the front of the list for room, since they came before all in it.
    /// </summary>
    public void Review(LinkedList<Command> waitingForRoom)
    {
        if (_toReview.Count + _heldByConcurrency.Count == 0)
            return;
        _toReview.UnionWith(_heldByConcurrency.Where(publish => CappedConsumerOf(publish) is null));
        foreach (var publish in _toReview.Reverse())
        {
            _heldByConcurrency.Remove(publish);
            if (_lines.FirstAheadOf(publish) is null)
                publish.WaitAtFrontOf(waitingForRoom);
        }
        _toReview.Clear();
    }

    /// <summary>
    /// The publish that gives way to a newcomer when no more may wait: the last of the held group that has the most
    /// waiting, by number or by bytes. It is null unless that group has more than the newcomer's would.
    /// </summary>
    public Publish? DisplacedBy(Publish newcomer, bool byBytes)
    {
        if (_held.Count == 0)
            return null;
        var own = _lines.Of(newcomer).Where(line => line.IsOfGroup).Select(SizeOf).DefaultIfEmpty().Max();
        var longest = _lines.OfGroups.Where(line => line.First!.Value.WaitList == _held).MaxBy(SizeOf);
        if (longest is null || SizeOf(longest) <= own + (byBytes ? newcomer.Bytes : 1))
            return null;
        return longest.Last!.Value;

        long SizeOf(PublishLines.Line line) => byBytes ? line.Bytes : line.Count;
    }

    /// <summary>
    /// The refusal for a publish that a group holds, directly or through one ahead of it. Otherwise null.
    /// </summary>
    public MqException? RefusalOf(Publish publish, string detail)
    {
        if (!IsInUse)
            return null;
        var reason = ReasonOf(publish);
        for (var held = publish; reason is null && _lines.FirstAheadOf(held) is { } ahead; held = ahead)
        {
            if (ReasonOf(ahead) is { } reasonAhead)
                reason = $"{reasonAhead}, and holds a publish that this one must follow";
        }
        if (reason is null)
            return null;
        // It is then no GroupRefusal, so producers that gather messages do not let others pass either.
        if (consumers.AnyKeepsStrictOrder)
            reason = $"In strict order, all publishes wait for a full group. {reason}";
        return new MqException(MqError.Full, $"{reason}{detail}; nothing was stored.");
    }

    private string? ReasonOf(Publish publish)
    {
        if (room.FullGroupOf(publish.Messages) is { } group)
            return room.Describe(group);
        if (CappedConsumerOf(publish) is not { } consumer)
            return null;
        var limit = consumer.Spec.GroupConcurrency;
        var use = $"capacity 0, and consumer '{consumer.Name}' is at its group-concurrency of {limit}";
        return GroupRefusal.Describe(publish.Messages[0].Group!, queue.Name, use);
    }

    private LiveConsumer? CappedConsumerOf(Publish publish) =>
        queue.IsHandOff && publish.Messages is [{ Group: not null }] ? capacity.FirstConsumers(publish).Capped : null;

    private void MarkForReview(Publish publish)
    {
        if (publish.WaitList == _held)
            _toReview.Add(publish);
    }
}
